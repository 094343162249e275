#!/usr/bin/env bats
# aws-chunked bodies and checksums.
# shellcheck disable=SC2154 # s3.bash sets $upload

load s3

FRAMINGS=(signed signed-trailer unsigned-trailer)
# Of "123456789".
declare -gA CHECKSUMS=(
	[crc32]=y/Q5Jg== [crc32c]=4waSgw== [crc64nvme]=rosUhgp5mIg= [sha1]=98O8HYCOBHMq32eZZczDTKeuNEE=
	[sha256]=FeKw08M4keuw8e9gnsQZQgwg4yDOlMZfvIwzEkSOsiU=
)

# sign_framed FRAMING [OPTION OF sign.py]...: a PUT of ./data to "key", in chunks of 4 bytes.
sign_framed() {
	printf 123456789 >data
	sign PUT "$B/key" --framing "$1" --body data --chunk-size 4 "${@:2}"
}

# assert_broken STATUS CODE SED_SCRIPT: the edited body is refused.
assert_broken() {
	sed -z "$3" framed >broken
	send --data-binary @broken
	assert_status "$1" "$2"
}

@test "every framing is removed from an object and from a part" {
	head -c 200001 /dev/urandom >data
	create_upload parts
	local framing etag
	etag=$(md5sum <data)
	for framing in "${FRAMINGS[@]}"; do
		sign PUT "$B/$framing" --framing "$framing" --body data && send --data-binary @framed
		assert_status 200
		s3 GET "$B/$framing"
		cmp body data
		assert_header content-encoding ""
		sign PUT "$B/parts?partNumber=1&uploadId=$upload" --framing "$framing" --body data
		send --data-binary @framed -H "Transfer-Encoding: chunked"
		assert_status 200
		assert_header etag "\"${etag%% *}\""
	done
}

@test "a trailer's checksum and other content codings are kept" {
	sign_framed signed-trailer -H "content-encoding: aws-chunked,gzip"
	send --data-binary @framed
	assert_header x-amz-checksum-crc32 "${CHECKSUMS[crc32]}"
	s3 GET "$B/key" -H "x-amz-checksum-mode: ENABLED"
	assert_header content-encoding gzip
	assert_header x-amz-checksum-crc32 "${CHECKSUMS[crc32]}"
}

@test "an empty body may be framed, and so may one under Signature V2" {
	sign PUT "$B/empty" --framing signed --body /dev/null && send --data-binary @framed
	assert_object empty ""
	sign_framed unsigned-trailer --v2 && send --data-binary @framed
	assert_object key 123456789
}

@test "signed chunks cannot be changed, dropped or reordered" {
	put key old
	sign_framed signed
	local chunk='4;[^\n]*\n....\r\n'
	assert_broken 403 SignatureDoesNotMatch 's/\n5678/\n5X78/'
	assert_broken 403 SignatureDoesNotMatch "s/^\($chunk\)\($chunk\)/\2\1/"
	assert_broken 403 SignatureDoesNotMatch "s/^$chunk//"
	assert_broken 403 SignatureDoesNotMatch 's/;chunk-signature=[0-9a-f]*//g'
	assert_broken 403 SignatureDoesNotMatch 's/\n0;chunk-signature=./\n0;chunk-signature=x/'
	assert_broken 400 IncompleteBody 's/\n0;.*/\n/'
	sign_framed signed-trailer
	assert_broken 403 SignatureDoesNotMatch 's/crc32:......../crc32:AAAAAA==/'
	assert_broken 403 SignatureDoesNotMatch 's/x-amz-trailer-signature[^\n]*\n//'
	assert_object key old
}

@test "broken framing and bad trailers store nothing" {
	put key old
	sign_framed unsigned-trailer
	assert_broken 400 BadDigest 's/5678/5X78/'
	assert_broken 400 BadDigest 's/crc32:......../crc32:short/'
	assert_broken 400 MalformedTrailerError 's/x-amz-checksum[^\n]*\n//'
	assert_broken 400 MalformedTrailerError 's/crc32:/crc32c:/'
	assert_broken 400 MalformedTrailerError 's/$/more\r\n/'
	local script
	for script in 's/^4/z/' 's/^4/-4/' 's/^4/3/' 's/^4/5/' 's/^4/ffffffffffffffffff/' 's/78.*//' \
		's/1\r\n9\r\n//' 's/\n0\r/\n1\r\nx\r\n0\r/' "s/^4/4;$(printf %2000s '')/" 's/.*//'; do
		assert_broken 400 IncompleteBody "$script"
	done
	assert_object key old
}

@test "a broken part or append changes nothing either" {
	put key old
	create_upload key
	printf 123456789 >data
	sign PUT "$B/key?partNumber=1&uploadId=$upload" --framing signed --body data
	assert_broken 403 SignatureDoesNotMatch 's/\n1234/\n4321/'
	s3 GET "$B/key?uploadId=$upload"
	assert_xml PartNumber
	sign_framed unsigned-trailer -H "x-amz-write-offset-bytes: 3"
	assert_broken 400 BadDigest 's/5678/5X78/'
	assert_object key old
}

@test "each checksum is verified, kept, and returned on request for the whole object" {
	local name value
	for name in "${!CHECKSUMS[@]}"; do
		value=${CHECKSUMS[$name]}
		put key 123456789 -H "x-amz-checksum-$name: $value"
		assert_header "x-amz-checksum-$name" "$value"
		s3 PUT "$B/key" -d 12345678X -H "x-amz-checksum-$name: $value"
		assert_status 400 BadDigest
		s3 GET "$B/key" -H "x-amz-checksum-mode: ENABLED"
		assert_body 123456789
		assert_header "x-amz-checksum-$name" "$value"
		assert_header x-amz-checksum-type FULL_OBJECT
	done
	s3 GET "$B/key"
	assert_header "x-amz-checksum-$name" ""
	s3 GET "$B/key" -H "x-amz-checksum-mode: ENABLED" -r 0-1
	assert_header "x-amz-checksum-$name" ""
	s3 GET "$B/key" -H "x-amz-checksum-mode: ENABLED" -H "If-None-Match: *"
	assert_status 304
	assert_header "x-amz-checksum-$name" ""
	s3 GET "$B"
	assert_xml ChecksumAlgorithm "${name^^}"
}

@test "checksum headers that make no sense are refused" {
	s3 PUT "$B/key" -d 123456789 -H "x-amz-checksum-crc32: bad"
	assert_status 400 BadDigest
	s3 PUT "$B/key" -d 123456789 -H "x-amz-checksum-crc32: ${CHECKSUMS[crc32]}" \
		-H "x-amz-checksum-sha1: ${CHECKSUMS[sha1]}"
	assert_status 400 InvalidRequest
	s3 PUT "$B/key" -d 123456789 -H "x-amz-sdk-checksum-algorithm: ROT13"
	assert_status 400 InvalidRequest
	s3 PUT "$B/key" -d 123456789 -H "x-amz-trailer: x-amz-checksum-crc32"
	assert_status 400 InvalidRequest
	assert_missing key
}

@test "a copy keeps the checksum, or gets the kind that it asks for" {
	put key 123456789 -H "x-amz-checksum-crc32: ${CHECKSUMS[crc32]}"
	s3 PUT "$B/same" -H "x-amz-copy-source: $B/key"
	assert_xml ChecksumCRC32 "${CHECKSUMS[crc32]}"
	s3 PUT "$B/key" -H "x-amz-copy-source: $B/key" -H "x-amz-checksum-algorithm: SHA256"
	s3 GET "$B/key?attributes=" -H "x-amz-object-attributes: Checksum,ObjectSize,ObjectParts"
	assert_xml ChecksumSHA256 "${CHECKSUMS[sha256]}"
	assert_xml ObjectSize 9
	assert_xml ETag
	s3 GET "$B/key?attributes=" -H "x-amz-object-attributes: Colour"
	assert_status 400 InvalidArgument
}
