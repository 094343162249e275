#!/usr/bin/env bats
# Growing objects.

load rest

@test "an append creates or extends the object, by POST or PUT" {
	expect 200 POST "$B/log?append" -d one -H 'Content-Type: text/plain'
	expect 200 PUT "$B/log?append" -d two
	assert_reply '[.key, .size, .sealed_length, .epoch]' '["log",6,6,2]'
	assert_object log onetwo
	assert_header Content-Type text/plain
}

@test "an append at the wrong position is told the size" {
	put log one
	refused 409 wrong_position POST "$B/log?append&position=1" -d two
	assert_reply .error.size 3
	refused 412 etag_mismatch POST "$B/log?append" -d two -H 'If-Match: "other"'
	refused 400 bad_request POST "$B/log?append" -d two -H "$(content_md5 other)"
	expect 200 POST "$B/log?append&position=3" -d two
	assert_object log onetwo
}

@test "of appenders that race for one position, one wins" {
	fetch --parallel --parallel-immediate --no-globoff -d mine -o /dev/null -w '%{http_code}\n' \
		-H "Authorization: Bearer $ROOT_TOKEN" "$SERVER_URL$B/log?append&position=0#[1-16]" >codes
	assert_equal "$(sort codes | uniq -c | xargs)" "1 200 15 409"
	assert_object log mine
}

@test "pending bytes are readable until an abort drops them or a complete seals them" {
	put log one
	expect 200 POST "$B/log?append&pending" -d two
	expect 206 GET "$B/log" -r 2-4
	assert_body etw
	expect 200 HEAD "$B/log"
	assert_header Content-Length 6
	assert_header x-object-sealed-length 3
	assert_header x-object-epoch 1

	expect 200 POST "$B/log?append&abort"
	assert_object log one
	assert_header ETag "$(etag_of one)"

	expect 200 POST "$B/log?append&pending" -d three
	refused 400 bad_request POST "$B/log?append&complete" -d 'would be lost'
	refused 400 bad_request POST "$B/log?append&complete&abort"
	expect 200 POST "$B/log?append&complete"
	assert_reply '[.size, .sealed_length, .epoch]' '[8,8,4]'
	expect 200 POST "$B/log?append&abort"
	assert_object log onethree
}
