#!/usr/bin/env bats
# Both dialects of append.

load s3

at_offset() {
	s3 PUT "$B/key" -H "x-amz-write-offset-bytes: $1" --data-binary "$2" "${@:3}"
}

pending() {
	s3 PUT "$B/key" -H "x-amz-object-append: true" -H "x-amz-append-position: $1" \
		--data-binary "$2" "${@:3}"
}

finish() {
	s3 PUT "$B/key" -H "x-amz-append-action: $1" "${@:2}"
}

# assert_state LENGTH SEALED_LENGTH EPOCH
assert_state() {
	s3 HEAD "$B/key"
	assert_equal "$(header content-length) $(header x-object-sealed-length) $(header x-object-epoch)" "$*"
}

@test "an append at the offset is final, keeps the metadata and tells the size" {
	put key one -H "x-amz-meta-a: 1"
	at_offset 3 two
	assert_status 200
	assert_header x-amz-object-size 6
	local etag
	etag=$(header etag)
	assert_not_equal "$etag" "$(etag_of one)"
	finish abort
	assert_object key onetwo
	assert_header etag "$etag"
	assert_header x-amz-meta-a 1
	assert_state 6 6 1
}

@test "offset 0 creates a missing key, and no other does" {
	at_offset 3 text
	assert_status 404 NoSuchKey
	at_offset 0 text -H "Content-Type: text/x-log"
	assert_status 200
	assert_object key text
	assert_header content-type text/x-log
}

@test "a refused append changes nothing" {
	put key one
	at_offset 2 two
	assert_status 400 InvalidWriteOffset
	assert_header x-amz-object-size 3
	at_offset 4 two
	assert_status 400 InvalidWriteOffset
	at_offset -1 two
	assert_status 400 InvalidArgument
	at_offset 3 ""
	assert_status 400 InvalidArgument
	at_offset 3 two -H "x-amz-checksum-crc32: AAAAAA=="
	assert_status 400 BadDigest
	at_offset 3 two -H 'If-Match: "other"'
	assert_status 412 PreconditionFailed
	at_offset 3 two -H "x-amz-object-append: true"
	assert_status 501 NotImplemented
	pending 2 two
	assert_status 400 InvalidWriteOffset
	s3 PUT "$B/key" -H "x-amz-object-append: perhaps" -d two
	assert_status 400 InvalidArgument
	assert_object key one
	assert_header etag "$(etag_of one)"
}

@test "pending bytes are readable, and complete seals them" {
	put key one
	pending 3 two
	assert_status 200
	s3 PUT "$B/key" -H "x-amz-object-append: true" -d three
	assert_header x-amz-object-size 11
	s3 GET "$B/key" -r 2-7
	assert_body etwoth
	assert_state 11 3 2
	finish complete
	assert_status 200
	assert_state 11 11 3
	finish abort
	assert_object key onetwothree
}

@test "abort restores the sealed length and ETag" {
	put key one
	pending 3 two
	finish abort
	assert_status 200
	assert_object key one
	assert_header etag "$(etag_of one)"
	assert_state 3 3 2
}

@test "an append action that is unknown, has a body or fails its condition does nothing" {
	finish complete
	assert_status 404 NoSuchKey
	pending 0 text
	finish discard
	assert_status 400 InvalidArgument
	finish complete -d more
	assert_status 400 InvalidRequest
	finish abort -H 'If-Match: "other"'
	assert_status 412 PreconditionFailed
	assert_state 4 0 1
}

@test "no checksum of earlier content is served after an append" {
	put key 1234 -H "x-amz-checksum-sha256: $(printf 1234 | digest sha256)"
	at_offset 4 56789 -H "x-amz-checksum-sha256: $(printf 56789 | digest sha256)"
	assert_status 200
	s3 GET "$B/key" -H "x-amz-checksum-mode: ENABLED"
	assert_header x-amz-checksum-sha256 ""
}
