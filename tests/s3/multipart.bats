#!/usr/bin/env bats
# Multipart uploads.
# shellcheck disable=SC2154 # s3.bash sets $upload and $part

load s3

# The digest of the files' digests, as a multipart ETag or a composite checksum is made.
digest_of_digests() {
	local file
	for file in "${@:2}"; do openssl dgst "-$1" -binary "$file"; done | openssl dgst "-$1" -binary
}

# copy_part NUMBER SOURCE [CURL OPTION]...
copy_part() {
	s3 PUT "$B/key?partNumber=$1&uploadId=$upload" -H "x-amz-copy-source: $B/$2" "${@:3}"
	part[$1]="<Part><ETag>$(xml ETag)</ETag><PartNumber>$1</PartNumber></Part>"
}

@test "parts in any order, some replaced or left out, make the object with S3's ETag" {
	make_parts
	create_upload key -H "Content-Type: a/b" -H "x-amz-meta-a: 1"
	put_part key 7 small && put_part key 2 small && put_part key 2 large && put_part key 9 small
	assert_missing key
	complete_upload key "${part[2]}${part[7]}"
	local etag
	etag=$(digest_of_digests md5 large small | od -An -tx1 | tr -d ' \n')-2
	assert_xml ETag "&quot;$etag&quot;"
	s3 GET "$B/key"
	cat large small | cmp - body
	assert_header etag "\"$etag\""
	assert_header content-type a/b
	assert_header x-amz-meta-a 1
	complete_upload key "${part[2]}${part[7]}"
	assert_xml ETag "&quot;$etag&quot;"
	s3 GET "$B/key?uploadId=$upload"
	assert_status 404 NoSuchUpload
}

@test "a bad completion changes nothing, and the upload can still be completed" {
	make_parts
	put key old
	create_upload key
	put_part key 1 large && put_part key 2 small && put_part key 3 small
	try() {
		complete_upload key "${@:3}"
		assert_status "$1" "$2"
	}
	try 400 InvalidPartOrder "${part[2]}${part[1]}"
	try 400 InvalidPartOrder "${part[1]}${part[1]}"
	try 400 InvalidPart "${part[1]}${part[2]/>2</>4<}"
	try 400 InvalidPart "${part[2]/>2</>1<}"
	try 400 EntityTooSmall "${part[2]}${part[3]}"
	try 400 MalformedXML ""
	try 400 MalformedXML "<Part><PartNumber>1</PartNumber></Part>"
	try 400 InvalidRequest "${part[2]}" -H "x-amz-mp-object-size: 5"
	try 412 PreconditionFailed "${part[2]}" -H "If-None-Match: *"
	try 412 PreconditionFailed "${part[2]}" -H 'If-Match: "other"'
	assert_object key old
	complete_upload key "${part[2]}" -H "If-Match: $(etag_of old)" -H "x-amz-mp-object-size: 4"
	assert_object key tail
}

@test "an upload is found only by its own key and id, and not after an abort" {
	create_upload key
	local request
	for request in "other?partNumber=1&uploadId=$upload" "key?partNumber=1&uploadId=..%2F.." \
		"key?partNumber=1&uploadId="; do
		s3 PUT "$B/$request" -d text
		assert_status 404 NoSuchUpload
	done
	for request in partNumber=0\& partNumber=10001\& partNumber=x\& ""; do
		s3 PUT "$B/key?${request}uploadId=$upload" -d text
		assert_status 400 InvalidArgument
	done
	s3 DELETE "$B/key?uploadId=$upload" -H "x-amz-if-match-initiated-time: Mon, 01 Jan 2001 00:00:00 GMT"
	assert_status 412 PreconditionFailed
	s3 DELETE "$B/key?uploadId=$upload"
	assert_status 204
	s3 DELETE "$B/key?uploadId=$upload"
	assert_status 404 NoSuchUpload
	assert_missing key
}

@test "ListParts pages" {
	printf text >small
	create_upload key
	put_part key 5 small && put_part key 1 small && put_part key 3 small
	s3 GET "$B/key?max-parts=2&uploadId=$upload"
	assert_xml PartNumber 1 3
	assert_xml Size 4 4
	assert_xml IsTruncated true
	s3 GET "$B/key?part-number-marker=$(xml NextPartNumberMarker)&uploadId=$upload"
	assert_xml PartNumber 5
	assert_xml IsTruncated false
}

@test "ListMultipartUploads pages through several uploads of one key" {
	local key ids=()
	for key in a a dir/b z%20z; do create_upload "$key" && ids+=("$upload"); done
	s3 GET "$B?max-uploads=1&uploads="
	assert_xml UploadId "${ids[0]}"
	assert_xml IsTruncated true
	s3 GET "$B?key-marker=$(xml NextKeyMarker)&upload-id-marker=$(xml NextUploadIdMarker)&uploads="
	assert_xml UploadId "${ids[@]:1}"
	s3 GET "$B?delimiter=%2F&encoding-type=url&key-marker=a&uploads="
	assert_xml Key z%20z
	assert_xml Prefix dir/
}

@test "a part is copied from a whole object or a range of one" {
	make_parts
	put large @large && put digits 0123456789
	create_upload key
	copy_part 2 digits -H "x-amz-copy-source-range: bytes=0-10"
	assert_status 416 InvalidRange
	local range
	for range in 0-2 bytes=3 bytes=3- bytes=-3 bytes=5-2 bytes=0-1,3-4; do
		copy_part 2 digits -H "x-amz-copy-source-range: $range"
		assert_status 400 InvalidArgument
	done
	copy_part 2 digits -H 'x-amz-copy-source-if-match: "other"'
	assert_status 412 PreconditionFailed
	copy_part 1 large && copy_part 2 digits -H "x-amz-copy-source-range: bytes=2-4"
	complete_upload key "${part[1]}${part[2]}"
	s3 GET "$B/key"
	printf 234 | cat large - | cmp - body
}

@test "a composite checksum is made of the parts', which are read back by number" {
	make_parts
	local first second whole
	first=$(digest sha256 <large) second=$(digest sha256 <small)
	whole=$(digest_of_digests sha256 large small | base64)-2
	create_upload key -H "x-amz-checksum-algorithm: SHA256"
	assert_header x-amz-checksum-type COMPOSITE
	s3 PUT "$B/key?partNumber=1&uploadId=$upload" -d 123456789 -H "x-amz-checksum-crc32: y/Q5Jg=="
	assert_status 400 InvalidRequest
	put_part key 1 large -H "x-amz-checksum-sha256: $first" && put_part key 2 small
	assert_header x-amz-checksum-sha256 "$second"
	complete_upload key "${part[1]}${part[2]/<ETag>/<ChecksumSHA256>$first</ChecksumSHA256><ETag>}"
	assert_status 400 InvalidPart
	complete_upload key "${part[1]}${part[2]}" -H "x-amz-checksum-sha256: $first-2"
	assert_status 400 BadDigest
	complete_upload key "${part[1]}${part[2]}" -H "x-amz-checksum-type: FULL_OBJECT"
	assert_status 400 BadDigest
	complete_upload key "${part[1]}${part[2]}" -H "x-amz-checksum-sha256: $whole"
	assert_xml ChecksumSHA256 "$whole"

	s3 HEAD "$B/key" -H "x-amz-checksum-mode: ENABLED"
	assert_header x-amz-checksum-sha256 "$whole"
	s3 GET "$B/key?partNumber=2" -H "x-amz-checksum-mode: ENABLED"
	assert_answer 206 tail
	assert_header content-range "bytes 5242880-5242883/5242884"
	assert_header x-amz-mp-parts-count 2
	assert_header x-amz-checksum-sha256 "$second"
	s3 GET "$B/key?attributes=" -H "x-amz-object-attributes: ObjectParts" -H "x-amz-max-parts: 1"
	assert_xml PartsCount 2
	assert_xml ChecksumSHA256 "$first"
	assert_xml IsTruncated true
	s3 GET "$B/key?attributes=" -H "x-amz-object-attributes: ObjectParts" -H "x-amz-part-number-marker: 1"
	assert_xml Size 4
	assert_xml IsTruncated false
}

@test "a full-object CRC is that of the same bytes in one piece" {
	make_parts
	cat large small >both
	local name whole
	for name in crc32 crc32c crc64nvme; do
		put whole @both -H "x-amz-sdk-checksum-algorithm: $name"
		whole=$(header "x-amz-checksum-$name")
		create_upload key -H "x-amz-checksum-algorithm: ${name^^}" -H "x-amz-checksum-type: FULL_OBJECT"
		put_part key 1 large && put_part key 2 small
		complete_upload key "${part[1]}${part[2]}" -H "x-amz-checksum-$name: $whole"
		assert_xml "Checksum${name^^}" "$whole"
		assert_xml ChecksumType FULL_OBJECT
	done
	s3 POST "$B/key?uploads=" -H "x-amz-checksum-algorithm: SHA1" -H "x-amz-checksum-type: FULL_OBJECT"
	assert_status 400 InvalidRequest
	s3 POST "$B/key?uploads=" -H "x-amz-checksum-algorithm: CRC64NVME" -H "x-amz-checksum-type: COMPOSITE"
	assert_status 400 InvalidRequest
}

@test "a part may bring a checksum that its upload did not ask for" {
	printf 123456789 >small
	create_upload key
	put_part key 1 small -H "x-amz-checksum-crc32: y/Q5Jg=="
	complete_upload key "${part[1]/<ETag>/<ChecksumCRC32>y/Q5Jg==</ChecksumCRC32><ETag>}"
	assert_object key 123456789
}

@test "an ordinary object is its own first part" {
	put key text
	s3 GET "$B/key?partNumber=1"
	assert_answer 206 text
	s3 GET "$B/key?partNumber=2"
	assert_status 400 InvalidPart
	s3 GET "$B/key?partNumber=1" -r 0-1
	assert_status 400 InvalidRequest
}

@test "a large completion answers 200 at once, then white space, then the result or an error" {
	head -c 64M /dev/zero >huge
	create_upload key
	put_part key 1 huge
	objctl bucket set "$B" quota=1M
	complete_upload key "${part[1]}"
	assert_status 200 QuotaExceeded
	assert_regex "$(<body)" $'^<\\?xml [^>]*>\n +<Error>.*</Error>$'
	assert_missing key
	objctl bucket unset "$B" quota
	complete_upload key "${part[1]}"
	assert_status 200
	[[ ${SERVER_MODE-} == cgi ]] || assert_header transfer-encoding chunked
	assert_regex "$(<body)" $'^<\\?xml [^>]*>\n +<CompleteMultipartUploadResult '
	s3 HEAD "$B/key"
	assert_header content-length 67108864
}
