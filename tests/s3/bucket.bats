#!/usr/bin/env bats
# Buckets, their listings, and requests that must not be half understood.

load s3

put_keys() {
	local key
	for key; do objctl put "$B/$key" </dev/null; done >/dev/null
}

@test "a bucket is created, found, located and deleted" {
	s3 PUT "$B-new"
	assert_status 200
	assert_header location "/$B-new"
	s3 HEAD "$B-new"
	assert_status 200
	s3 GET "$B-new?location="
	assert_regex "$(<body)" '<LocationConstraint [^>]*></LocationConstraint>$'
	s3 PUT "$B-new/key" -d text
	s3 DELETE "$B-new"
	assert_status 409 BucketNotEmpty
	s3 DELETE "$B-new/key"
	s3 DELETE "$B-new"
	assert_status 204
	s3 DELETE "$B-new"
	assert_status 404 NoSuchBucket
	s3 PUT "$B-new/key" -d text
	assert_status 404 NoSuchBucket
	anonymous DELETE "$B-new/key"
	assert_status 404 NoSuchBucket
}

@test "creating a bucket again changes nothing" {
	put key text
	s3 PUT "$B"
	assert_status 200
	s3 PUT "$B" -H "x-amz-acl: public-read"
	assert_status 409 BucketAlreadyOwnedByYou
	s3 PUT "$B" -d "<CreateBucketConfiguration><LocationConstraint>eu-west-1</LocationConstraint>
		</CreateBucketConfiguration>"
	assert_status 409 BucketAlreadyOwnedByYou
	anonymous GET "$B/key"
	assert_status 403 AccessDenied
	assert_object key text
}

@test "bad names, URLs and methods are refused" {
	local name
	for name in ab UPPER under_score .objctl 192.168.1.1 root; do
		s3 PUT "$name"
		assert_status 400 InvalidBucketName
	done
	s3 PUT "$B/%FF" -d text
	assert_status 400 InvalidURI
	anonymous GET "$B?prefix=%zz"
	assert_status 400 InvalidURI
	s3 PUT "$B/$(printf 'k%.0s' {1..1025})" -d text
	assert_status 400 KeyTooLongError
	s3 PATCH "$B/key"
	assert_status 405 MethodNotAllowed
}

@test "ListBuckets filters and pages" {
	make_bucket "$B-a" && make_bucket "$B-b" && make_bucket "$B-c"
	s3 GET "?max-buckets=2&prefix=$B-"
	assert_xml Name "$B-a" "$B-b"
	s3 GET "?continuation-token=$(xml ContinuationToken)&max-buckets=2&prefix=$B-"
	assert_xml Name "$B-c"
	assert_xml ContinuationToken
	s3 GET "?max-buckets=0"
	assert_status 400 InvalidArgument
}

@test "keys list in the byte order of the whole key, and paging ends" {
	put_keys obj1 obj/ obj+ a/x a.b/x
	s3 GET "$B"
	assert_xml Key a.b/x a/x obj+ obj/ obj1
	local seen=() token=
	for _ in {1..5}; do
		s3 GET "$B?continuation-token=${token}&delimiter=%2F&list-type=2&max-keys=1"
		seen+=("$(xml Key)$(xml Prefix | tr -d '\n')")
		token=$(jq -rn --arg token "$(xml NextContinuationToken)" '$token | @uri')
	done
	assert_equal "${seen[*]}" "a.b/ a/ obj+ obj/ obj1"
	assert_xml IsTruncated false
	assert_xml NextContinuationToken
}

@test "ListObjects takes a prefix, a delimiter and a marker" {
	put_keys d/1 d/2 d/e/1 d/e/2 d/f other
	s3 GET "$B?delimiter=%2F&max-keys=3&prefix=d%2F"
	assert_xml Key d/1 d/2
	assert_xml Prefix d/ d/e/
	assert_xml NextMarker d/e/
	assert_xml ID root root
	assert_xml ETag "&quot;d41d8cd98f00b204e9800998ecf8427e&quot;"{,}
	s3 GET "$B?delimiter=%2F&marker=d%2Fe%2F&prefix=d%2F"
	assert_xml Key d/f
	assert_xml Prefix d/
	assert_xml IsTruncated false
}

@test "ListObjectsV2 starts after a key, counts, and names the owner on request" {
	put_keys a b c/1
	s3 GET "$B?delimiter=%2F&list-type=2&start-after=a"
	assert_xml Key b
	assert_xml KeyCount 2
	assert_xml ID
	s3 GET "$B?fetch-owner=true&list-type=2&max-keys=1"
	assert_xml ID root
	s3 GET "$B?list-type=2&max-keys=0"
	assert_xml KeyCount 0
	assert_xml IsTruncated false
	local query
	for query in max-keys=-1 max-keys=many encoding-type=rot13 list-type=3 \
		"continuation-token=%21&list-type=2"; do
		s3 GET "$B?$query"
		assert_status 400 InvalidArgument
	done
}

@test "a page has at most 1000 keys" {
	mkdir tree && touch tree/{1000..2000}
	objctl put -r "$B" tree
	s3 GET "$B?list-type=2&max-keys=5000"
	assert_xml KeyCount 1000
	assert_xml IsTruncated true
}

@test "markup and control characters in keys stay text" {
	put_keys $'a\x01\rb' "<x>&'é +"
	s3 GET "$B?encoding-type=url"
	assert_xml Key %3Cx%3E%26%27%C3%A9%20%2B a%01%0Db
	s3 GET "$B?prefix=a"
	assert_regex "$(xml Key)" '^a&#x?0?1;&#(x0?[dD]|13);b$'
	s3 GET "$B?prefix=%3C"
	assert_regex "$(xml Key)" '^&lt;x&gt;&amp;'
	s3 GET "$B/missing%01%3C"
	assert_status 404 NoSuchKey
	python3 -c 'import xml.dom.minidom as dom; dom.parse("body")'
}

@test "every object has the one version null, and no tags" {
	put a text && put b text
	s3 GET "$B?versioning="
	assert_regex "$(<body)" '<VersioningConfiguration [^>]*></VersioningConfiguration>$'
	s3 GET "$B?max-keys=1&versions="
	assert_xml VersionId null
	assert_xml NextKeyMarker a
	s3 GET "$B?key-marker=a&version-id-marker=null&versions="
	assert_xml Key b
	s3 GET "$B/a?tagging="
	assert_regex "$(<body)" '<TagSet></TagSet>'
	s3 DELETE "$B/a?versionId=other"
	assert_status 400 InvalidArgument
	assert_object "a?versionId=null" text
	s3 DELETE "$B/a?versionId=null"
	assert_missing "a?tagging="
}

@test "an unknown subresource gets 501 and changes nothing" {
	put key text
	local request
	for request in "PUT $B/key?encryption=" "PUT $B/key?nonsense=1" "PUT $B/key?partNumber=1" \
		"DELETE $B/key?retention=" "DELETE $B/key?VersionId=1" "GET $B/key?torrent=" \
		"GET $B/key?select=1" "POST $B/key?restore=" "GET $B?website=" "POST $B?nonsense=" \
		"DELETE $B?replication=" "PUT $B?notification=" "PUT $B-new?logging="; do
		s3 "${request% *}" "${request#* }" -d changed
		assert_status 501 NotImplemented
	done
	assert_object key text
	s3 HEAD "$B-new"
	assert_status 404
}

@test "a header that would not be honoured gets 501 and stores nothing" {
	local header
	for header in "x-amz-server-side-encryption: AES256" "x-amz-mfa: 1 2" \
		"x-amz-server-side-encryption-customer-algorithm: AES256" \
		"x-amz-storage-class: GLACIER" "x-amz-website-redirect-location: /other" \
		"x-amz-rename-source: other" "x-amz-append-position: 0" \
		"Content-Range: bytes 0-3/8" "x-amz-checksum-sha512: AAAA"; do
		s3 PUT "$B/key" -d text -H "$header"
		assert_status 501 NotImplemented
	done
	s3 POST "$B/key?uploads=" -H "x-amz-server-side-encryption: aws:kms"
	assert_status 501 NotImplemented
	s3 POST "$B/key?uploads=" -H "X-Object-Version: v1"
	assert_status 501 NotImplemented
	s3 PUT "$B/key" -d text -H "x-amz-expected-bucket-owner: someone"
	assert_status 403 AccessDenied
	assert_missing key
	put key text -H "x-amz-storage-class: STANDARD" -H "x-amz-expected-bucket-owner: root"
}
