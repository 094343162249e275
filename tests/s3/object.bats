#!/usr/bin/env bats
# Put, get, copy, rename and delete.

load s3

PAST="Mon, 01 Jan 2001 00:00:00 GMT"
FUTURE="Fri, 01 Jan 2100 00:00:00 GMT"

delete_objects() {
	printf %s "$1" >document
	s3 POST "$B?delete=" --data-binary @document "${@:2}"
}

rename() {
	s3 PUT "$B/$2?renameObject=" -H "x-amz-rename-source: $1" "${@:3}"
}

@test "an object comes back with its ETag, headers and metadata" {
	put key hello -H "Content-Type: text/x-thing" -H "Cache-Control: max-age=5" \
		-H "Content-Disposition: attachment" -H "Content-Encoding: gzip" \
		-H "Content-Language: de" -H "Expires: $FUTURE" -H "x-amz-meta-Mixed-Case: Välue" \
		-H "x-amz-meta-under_score: 1" -H "x-amz-meta-with.dot: 2"
	assert_header etag "$(etag_of hello)"
	assert_object key hello
	assert_header content-type text/x-thing
	assert_header cache-control max-age=5
	assert_header content-disposition attachment
	assert_header content-encoding gzip
	assert_header content-language de
	assert_header expires "$FUTURE"
	s3 HEAD "$B/key"
	assert_header content-length 5
	assert_header x-amz-meta-mixed-case Välue
	assert_header x-amz-meta-under_score 1
	assert_header x-amz-meta-with.dot 2
}

@test "response- parameters replace the stored headers, and cannot add one" {
	put key text -H "Cache-Control: stored"
	s3 GET "$B/key?response-cache-control=none&response-content-disposition=a%0D%0AInjected%3A%201&response-content-type=a%2Fb"
	assert_header cache-control none
	assert_header content-type a/b
	assert_header content-disposition "a  Injected: 1"
	assert_header injected ""
}

@test "ranges" {
	put key 0123456789
	s3 GET "$B/key" -r 2-4
	assert_answer 206 234
	assert_header content-range "bytes 2-4/10"
	s3 GET "$B/key" -r -3
	assert_answer 206 789
	s3 GET "$B/key" -r 10-
	assert_status 416 InvalidRange
	assert_header content-range "bytes */10"
}

@test "conditional reads" {
	put key text
	s3 GET "$B/key" -H "If-None-Match: $(etag_of text)"
	assert_status 304
	s3 GET "$B/key" -H 'If-Match: "other"'
	assert_status 412 PreconditionFailed
	s3 GET "$B/key" -H "If-Unmodified-Since: $PAST"
	assert_status 412 PreconditionFailed
	s3 GET "$B/key" -H "If-Modified-Since: $FUTURE"
	assert_status 304
	s3 GET "$B/key" -H "If-Match: $(etag_of text)" -H "If-Unmodified-Since: $PAST"
	assert_status 200
}

@test "conditional writes" {
	s3 PUT "$B/key" -d text -H "If-Match: *"
	assert_status 404 NoSuchKey
	put key first -H "If-None-Match: *"
	s3 PUT "$B/key" -d second -H "If-None-Match: *"
	assert_status 412 PreconditionFailed
	s3 PUT "$B/key" -d second -H 'If-Match: "other"'
	assert_status 412 PreconditionFailed
	put key second -H "If-Match: $(etag_of first)"
	assert_object key second
}

@test "a wrong or malformed Content-MD5, or no length, leaves the old object" {
	put key old -H "Content-MD5: $(printf old | digest md5)"
	s3 PUT "$B/key" -d new -H "Content-MD5: $(printf old | digest md5)"
	assert_status 400 BadDigest
	s3 PUT "$B/key" -d new -H "Content-MD5: short"
	assert_status 400 InvalidDigest
	s3 PUT "$B/key"
	assert_status 411 MissingContentLength
	s3 PUT "$B/key" -d new -H "x-amz-meta-a: $(printf %5000s x | tr ' ' x)" \
		-H "x-amz-meta-b: $(printf %5000s x | tr ' ' x)"
	assert_status 400 MetadataTooLarge
	assert_object key old
}

@test "an upload that is cut off stores nothing, and a refused large one gets its error" {
	put key old
	sign PUT "$B/key"
	run -28 fetch -K signed -d short -H "Content-Length: 100" --max-time 0.3
	head -c 8M /dev/zero >large
	AWS_SECRET_ACCESS_KEY=wrong s3 PUT "$B/key" --data-binary @large
	assert_status 403 SignatureDoesNotMatch
	assert_object key old
}

@test "a copy keeps or replaces the metadata" {
	put "a%20b%2B" text -H "Content-Type: a/b" -H "x-amz-meta-old: 1"
	s3 PUT "$B/kept" -H "x-amz-copy-source: /$B/a%20b%2B?versionId=null" -H "x-amz-meta-new: 2"
	assert_xml ETag "&quot;$(etag_of text | tr -d '"')&quot;"
	assert_object kept text
	assert_header content-type a/b
	assert_header x-amz-meta-old 1
	assert_header x-amz-meta-new ""
	s3 PUT "$B/kept" -H "x-amz-copy-source: $B/kept"
	assert_status 400 InvalidRequest
	s3 PUT "$B/kept" -H "x-amz-copy-source: $B/kept" -H "x-amz-metadata-directive: REPLACE" \
		-H "x-amz-meta-new: 2"
	assert_object kept text
	assert_header x-amz-meta-old ""
	assert_header x-amz-meta-new 2
}

@test "a copy that is refused leaves the destination alone" {
	put source new && put key old
	try() {
		s3 PUT "$B/key" -H "x-amz-copy-source: $3" -H "${4:-x-unused: 1}"
		assert_status "$1" "$2"
	}
	try 404 NoSuchKey "$B/missing"
	try 404 NoSuchBucket missing/source
	try 400 InvalidArgument "$B"
	try 400 InvalidArgument "$B/%zz"
	try 400 InvalidBucketName "../$B/source"
	try 400 InvalidArgument "$B/source" "x-amz-metadata-directive: MERGE"
	try 412 PreconditionFailed "$B/source" 'x-amz-copy-source-if-match: "other"'
	try 412 PreconditionFailed "$B/source" "x-amz-copy-source-if-none-match: $(etag_of new)"
	try 412 PreconditionFailed "$B/source" "x-amz-copy-source-if-unmodified-since: $PAST"
	try 412 PreconditionFailed "$B/source" "If-None-Match: *"
	try 501 NotImplemented "$B/source" "x-amz-copy-source-range: bytes=0-1"
	assert_object key old
}

@test "a rename keeps the metadata, time and checksum, from either form of source" {
	put "old%20name" 123456789 -H "x-amz-meta-a: 1" -H "x-amz-checksum-crc32: y/Q5Jg=="
	s3 GET "$B"
	local modified
	modified=$(xml LastModified)
	rename "old%20name" middle
	assert_status 200
	rename "/$B/middle" dir/new
	assert_status 200
	s3 GET "$B"
	assert_xml Key dir/new
	assert_xml LastModified "$modified"
	s3 HEAD "$B/dir/new" -H "x-amz-checksum-mode: ENABLED"
	assert_header x-amz-meta-a 1
	assert_header x-amz-checksum-crc32 y/Q5Jg==
}

@test "a rename has conditions on both ends" {
	put from new && put to old
	local condition
	for condition in "If-None-Match: *" 'If-Match: "other"' "If-Modified-Since: $FUTURE" \
		"If-Unmodified-Since: $PAST" 'x-amz-rename-source-if-match: "other"' \
		"x-amz-rename-source-if-none-match: $(etag_of new)" \
		"x-amz-rename-source-if-modified-since: $FUTURE" \
		"x-amz-rename-source-if-unmodified-since: $PAST"; do
		rename from to -H "$condition"
		assert_status 412 PreconditionFailed
	done
	rename missing to
	assert_status 404 NoSuchKey
	s3 PUT "$B/to?renameObject="
	assert_status 400 InvalidRequest
	assert_object to old
	rename from to -H "If-Match: $(etag_of old)" -H "x-amz-rename-source-if-match: $(etag_of new)"
	assert_object to new
	assert_missing from
}

@test "a rename that is retried with its token succeeds and does nothing" {
	put from first
	rename from to -H "x-amz-client-token: once"
	put from second && put other third
	rename from to -H "x-amz-client-token: once"
	assert_status 200
	rename other to -H "x-amz-client-token: once"
	assert_status 400 IdempotencyParameterMismatch
	assert_object to first
	assert_object from second
}

@test "a conditional delete" {
	put key text
	local condition
	for condition in 'If-Match: "other"' "x-amz-if-match-size: 5" \
		"x-amz-if-match-last-modified-time: $PAST"; do
		s3 DELETE "$B/key" -H "$condition"
		assert_status 412 PreconditionFailed
	done
	s3 DELETE "$B/key" -H "x-amz-if-match-last-modified-time: yesterday"
	assert_status 400 InvalidArgument
	assert_object key text
	s3 DELETE "$B/key" -H "If-Match: $(etag_of text)" -H "x-amz-if-match-size: 4" \
		-H "x-amz-if-match-last-modified-time: $(header last-modified)"
	assert_status 204
	assert_missing key
	s3 DELETE "$B/key" -H "If-Match: $(etag_of text)"
	assert_status 204
}

@test "DeleteObjects reports each key, and one failure stops no other" {
	put "%20a%26" text && put b text && put kept text
	delete_objects '<Delete xmlns="http://s3.amazonaws.com/doc/2006-03-01/">
		<Object><Key> a&amp;</Key></Object><Object><Key>missing</Key></Object>
		<Object><Key>kept</Key><ETag>other</ETag></Object><Object><Key></Key></Object>
		<Object><Key>b</Key><Size>4</Size><VersionId>null</VersionId></Object></Delete>'
	assert_xml Key " a&amp;" missing kept b
	assert_xml Code PreconditionFailed InvalidArgument
	s3 GET "$B"
	assert_xml Key kept
	delete_objects "<Delete><Quiet>true</Quiet>$(printf '<Object><Key>%s</Key></Object>' kept {2..1000})</Delete>"
	assert_status 200
	assert_xml Key
	assert_missing kept
}

@test "bad XML deletes nothing" {
	put key text
	local object="<Object><Key>key</Key></Object>" document
	for document in "" "<Delete/>" "<Delete>$object" "<Other>$object</Other>" \
		"<Delete>$object<Object/></Delete>" "<Delete>$object<Unknown/></Delete>" \
		"<!DOCTYPE Delete [<!ENTITY k 'key'>]><Delete><Object><Key>&k;</Key></Object></Delete>" \
		"<Delete>$object$(printf '<a>%.0s' {1..50})" \
		"<Delete>$object<!--$(printf %100000s '')--></Delete>" \
		"<Delete>$object<Object><Key>$(printf %9000s '')</Key></Object></Delete>" \
		"<Delete>$(printf "$object%.0s" {0..1000})</Delete>"; do
		delete_objects "$document"
		assert_status 400 MalformedXML
	done
	delete_objects "<Delete>$object</Delete>" -H "Content-MD5: $(printf other | digest md5)"
	assert_status 400 BadDigest
	delete_objects "<Delete>$object</Delete>" -H "x-amz-checksum-crc32: AAAAAA=="
	assert_status 400 BadDigest
	{ echo "<Delete>$object" && yes "<Quiet>true</Quiet>" | head -c 9M; } >document
	s3 POST "$B?delete=" --data-binary @document
	assert_status 400 MaxMessageLengthExceeded
	assert_object key text
}
