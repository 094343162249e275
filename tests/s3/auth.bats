#!/usr/bin/env bats
# Signatures, and who may do what.
# shellcheck disable=SC2154 # s3.bash sets $upload

load s3

@test "a wrong secret, an unknown key and no signature are each refused by name" {
	put key secret
	AWS_SECRET_ACCESS_KEY=wrong s3 PUT "$B/key" -d changed
	assert_status 403 SignatureDoesNotMatch
	AWS_ACCESS_KEY_ID=NO_SUCH_KEY s3 GET "$B/key"
	assert_status 403 InvalidAccessKeyId
	anonymous GET "$B/key"
	assert_status 403 AccessDenied
	assert_xml RequestId "$(header x-amz-request-id)"
	assert_object key secret
}

@test "a malformed Authorization header gets the error for what is wrong with it" {
	local now day
	now=$(date -u +%Y%m%dT%H%M%SZ) day=${now%T*}
	try() {
		anonymous GET "$B" -H "Authorization: $1" -H "x-amz-date: $now" "${@:4}"
		assert_status "$2" "$3"
	}
	local v4="AWS4-HMAC-SHA256 SignedHeaders=host;x-amz-date, Signature=0, Credential=root"
	local hash=(-H "x-amz-content-sha256: UNSIGNED-PAYLOAD")
	try "Bearer token" 400 InvalidArgument
	try "AWS root" 400 InvalidArgument
	try "AWS4-HMAC-SHA256 Credential" 400 AuthorizationHeaderMalformed
	try "$v4/$day/any/s3/aws4_request" 400 InvalidRequest
	try "$v4/$day/any/ec2/aws4_request" 400 AuthorizationHeaderMalformed "${hash[@]}"
	try "$v4/19990101/any/s3/aws4_request" 400 AuthorizationHeaderMalformed "${hash[@]}"
	try "$v4/$day/any/s3/aws4_request" 403 SignatureDoesNotMatch "${hash[@]}"
}

@test "any region is accepted, and one key's cached signing key never serves another" {
	local region
	for region in eu-west-1 auto a b c eu-west-1; do
		anonymous GET "$B" --aws-sigv4 "aws:amz:$region:s3" -u "root:$AWS_SECRET_ACCESS_KEY" \
			-H "x-amz-content-sha256: UNSIGNED-PAYLOAD"
		assert_status 200
	done
	use_key_of "$B"
	s3 GET "$B"
	assert_status 200
	AWS_ACCESS_KEY_ID=root s3 GET "$B"
	assert_status 403 SignatureDoesNotMatch
}

@test "a clock may be 15 minutes off and no more, with either version" {
	sign GET "$B" --age 840 && send
	assert_status 200
	sign GET "$B" --age 960 && send
	assert_status 403 RequestTimeTooSkewed
	sign GET "$B" --age -960 && send
	assert_status 403 RequestTimeTooSkewed
	sign GET "$B" --v2 --age 960 && send
	assert_status 403 RequestTimeTooSkewed
}

@test "a body that does not match the signed payload hash is not stored" {
	local hash
	hash=$(printf right | sha256sum)
	PAYLOAD_HASH=${hash%% *} put key right
	PAYLOAD_HASH=${hash%% *} s3 PUT "$B/key" -d wrong
	assert_status 400 XAmzContentSHA256Mismatch
	PAYLOAD_HASH=${hash%% *} s3 POST "$B?delete=" -d "<Delete><Object><Key>key</Key></Object></Delete>"
	assert_status 400 XAmzContentSHA256Mismatch
	PAYLOAD_HASH=nonsense s3 PUT "$B/key" -d wrong
	assert_status 400 InvalidArgument
	assert_object key right
}

@test "an x-amz- header that was not signed is refused" {
	sign PUT "$B/key" -H "x-amz-meta-note: two  spaces"
	send -d text -H "x-amz-acl: public-read"
	assert_status 403 AccessDenied
	sign PUT "$B/key" --in-url
	send -d text -H "x-amz-copy-source: $B/other"
	assert_status 403 AccessDenied
	assert_missing key
	send -d text
	assert_status 200
}

@test "a presigned URL is good for its own request, until it expires" {
	put "a%20b%2Bc" text
	local version
	for version in --in-url "--in-url --v2"; do
		# shellcheck disable=SC2086 # options
		sign GET "$B/a%20b%2Bc" $version --age 3000 --expires 3600 && send
		assert_status 200
		assert_body text
		send -X DELETE
		assert_status 403 SignatureDoesNotMatch
		sed -i 's/?/?response-content-type=text%2Fhtml\&/' signed && send
		assert_status 403 SignatureDoesNotMatch
		# shellcheck disable=SC2086 # options
		sign GET "$B/a%20b%2Bc" $version --age 100 --expires 60 && send
		assert_status 403 AccessDenied
		assert_xml Message "Request has expired"
	done
}

@test "a presigned URL may not last over a week, start in the future or lack a part" {
	sign GET "$B" --in-url --expires 604801 && send
	assert_status 400 AuthorizationQueryParametersError
	sign GET "$B" --in-url --expires -7 && send
	assert_status 403 AccessDenied
	sign GET "$B" --in-url --age -3600 && send
	assert_status 403 AccessDenied
	anonymous GET "$B?X-Amz-Signature=0"
	assert_status 400 AuthorizationQueryParametersError
	s3 GET "$B?X-Amz-Signature=0"
	assert_status 400 InvalidArgument
}

@test "x-amz- parameters of a presigned URL count as headers" {
	sign PUT "$B/v4?x-amz-acl=public-read&x-amz-meta-my_name=value" --in-url && send -d text
	assert_status 200
	sign PUT "$B/v2?x-amz-acl=public-read&x-amz-meta-my_name=value" --in-url --v2 && send -d text
	assert_status 200
	local key
	for key in v4 v2; do
		anonymous GET "$B/$key"
		assert_status 200
		assert_header x-amz-meta-my_name value
	done
	sed -i 's/?/?x-amz-meta-added=1\&/' signed && send -d text
	assert_status 403 SignatureDoesNotMatch
	sign PUT "$B/hidden?x-amz-server-side-encryption=AES256" --in-url && send -d text
	assert_status 501 NotImplemented
}

@test "objctl presign gives URLs that work, whatever the key" {
	local key
	for key in plain "a b+c&d?é%" "p/../q" . //lead; do
		objctl put "$B/$key" <<<"$key"
		run -0 curl -sSf "$(OBJECTS_URL=$SERVER_URL objctl presign "$B/$key")"
		assert_output "$key"
	done
}

@test "Signature V2 covers headers, metadata with underscores and subresources" {
	sign PUT "$B/key" --v2 -H "content-type: text/x" -H "x-amz-meta-a_b-c: 1" -H "x-amz-meta-a.d: 2"
	send -d text
	assert_status 200
	send -d text -H "x-amz-acl: public-read"
	assert_status 403 SignatureDoesNotMatch
	sign GET "$B/key?acl" --v2 && send
	assert_status 200
	AWS_SECRET_ACCESS_KEY=wrong sign GET "$B/key" --v2 && send
	assert_status 403 SignatureDoesNotMatch
	s3 HEAD "$B/key"
	assert_header x-amz-meta-a_b-c 1
	assert_header x-amz-meta-a.d 2
}

@test "a bucket may be named by the host, with either version" {
	s3 PUT v1/key -d text -H "Host: $B.store.test"
	assert_status 200
	assert_object v1/key text
	s3 GET "?list-type=2" -H "Host: $B.store.test:9000"
	assert_xml Key v1/key
	sign GET v1/key --v2 -H "host: $B.store.test" && send
	assert_status 200
	s3 GET "$B/v1/key" -H "Host: store.test"
	assert_status 200
	s3 GET key -H "Host: absent.store.test"
	assert_status 404 NoSuchBucket
}

@test "anybody may read a public object, and do nothing else" {
	put public text -H "x-amz-acl: public-read"
	put private text
	anonymous GET "$B/public?cache=1"
	assert_answer 200 text
	anonymous HEAD "$B/public"
	assert_status 200
	local refused
	for refused in "GET $B/private" "GET $B/missing" "GET $B" "GET " "GET $B/public?acl" \
		"PUT $B/public" "DELETE $B/public" "POST $B/public?uploads" "POST $B?delete" \
		"GET $B?uploads" "GET $B?versions" "PUT $B/public?acl" "PUT new-bucket" "DELETE $B"; do
		anonymous "${refused% *}" "${refused#* }"
		assert_status 403 AccessDenied
	done
	anonymous GET "$B/public?response-content-type=text/html"
	assert_status 400 InvalidRequest
}

@test "objects inherit a public bucket's level unless they are marked private" {
	s3 PUT "$B?acl=" -H "x-amz-acl: public-read"
	assert_status 200
	put inherits text
	put private text -H "x-amz-acl: private"
	anonymous GET "$B/inherits"
	assert_status 200
	anonymous GET "$B/private"
	assert_status 403 AccessDenied
	anonymous GET "$B/missing"
	assert_status 404 NoSuchKey
	s3 PUT "$B/copy" -H "x-amz-copy-source: $B/private"
	anonymous GET "$B/copy"
	assert_status 403 AccessDenied
}

@test "an ACL shows the access level, and a canned one sets it" {
	put key text
	s3 GET "$B/key?acl="
	assert_xml Permission FULL_CONTROL
	s3 PUT "$B/key?acl=" -H "x-amz-acl: public-read"
	assert_status 200
	s3 GET "$B/key?acl="
	assert_xml Permission READ FULL_CONTROL
	assert_equal "$(objctl stat --json "$B/key" | jq -r .access)" public
	s3 PUT "$B/copy" -H "x-amz-copy-source: $B/key"
	anonymous GET "$B/copy"
	assert_status 403 AccessDenied
	s3 PUT "$B/key?acl=" -d "<AccessControlPolicy/>"
	assert_status 400 MissingSecurityHeader
	s3 PUT "$B/key?acl=" -H "x-amz-acl: nonsense"
	assert_status 400 InvalidArgument
}

@test "a bucket's key opens that bucket alone, as a copy's source too" {
	make_bucket "$B-other"
	objctl put "$B-other/secret" <<<secret
	use_key_of "$B"
	put key text
	s3 GET ""
	assert_xml Name "$B"
	s3 GET "$B-other/secret"
	assert_status 403 AccessDenied
	s3 PUT "$B-other/key" -H "x-amz-copy-source: $B/key"
	assert_status 403 AccessDenied
	s3 PUT "$B/stolen" -H "x-amz-copy-source: $B-other/secret"
	assert_status 403 AccessDenied
	create_upload stolen
	s3 PUT "$B/stolen?partNumber=1&uploadId=$upload" -H "x-amz-copy-source: $B-other/secret"
	assert_status 403 AccessDenied
	s3 PUT "$B?acl=" -H "x-amz-acl: public-read"
	assert_status 403 AccessDenied
	s3 DELETE "$B"
	assert_status 403 AccessDenied
}

@test "the holder of a V2 URL cannot fold two signed parameters into one" {
	sign PUT "$B/k?x-amz-acl=private&x-amz-meta-a=1" --in-url --v2
	sed -i 's/x-amz-acl=private&x-amz-meta-a=1/x-amz-acl%3Aprivate%0Ax-amz-meta-a=1/' signed
	send -d text
	assert_status 403 SignatureDoesNotMatch
	put k text
	sign GET "$B/k?partNumber=1&response-content-type=a" --in-url --v2
	sed -i 's/partNumber=1&response-content-type=a/partNumber=1%26response-content-type%3Da/' signed
	send
	assert_status 403 SignatureDoesNotMatch
}
