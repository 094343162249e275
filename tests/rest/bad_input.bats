#!/usr/bin/env bats
# Requests that must fail clearly, and leave everything as it was.

load rest

@test "bad keys, bucket names and escapes are refused" {
	refused 400 invalid_key PUT "$B/%FF" -d x
	refused 400 invalid_key PUT "$B/" -d x
	refused 400 invalid_key DELETE "$B/"
	refused 400 bad_request PUT /v1/Bad_Name/k -d x
	refused 400 bad_request PUT /v1/../k -d x
	refused 400 bad_request GET "$B?prefix=%zz"
	refused 400 bad_request GET "$B?prefix=%00"
	refused 404 bucket_not_found PUT /v1/no-such-bucket/k -d x
	assert_keys
}

@test "a wrong or malformed digest keeps the old object" {
	put k old -H "$(content_md5 old)"
	refused 400 bad_request PUT "$B/k" -d new -H "$(content_md5 other)"
	refused 400 bad_request PUT "$B/k" -d new -H 'Content-MD5: nonsense'
	assert_object k old
}

@test "an upload that is cut off keeps the old object and leaves nothing behind" {
	put k old
	printf partial | cut_off PUT "$B/k" 'Content-Length: 100'
	head -c 3000000 /dev/zero | cut_off PUT "$B/k" 'Content-Length: 3000001'
	printf '5\r\nwhole\r\n' | cut_off PUT "$B/k" 'Transfer-Encoding: chunked'
	printf '5\r\nwhole\r\n' | cut_off PUT "$B/k?append" 'Transfer-Encoding: chunked'
	printf '1a\r\n{"op":"delete","key":"k"}\n\r\n' | cut_off POST "$B?batch" 'Transfer-Encoding: chunked'
	assert_object k old
	assert_equal "$(find "$OBJECTS_DATA_DIR/$BUCKET" -size +2M)" ""
}

@test "a parameter or header that would be ignored is refused" {
	put k old
	for query in tagging version_id=1 position=3 append=false 'append&append' 'append&position=x' \
		'append&complete' 'append&pending=perhaps'; do
		refused 400 bad_request PUT "$B/k?$query" -d new
	done
	refused 400 bad_request DELETE "$B/k?version_id=1"
	refused 400 bad_request GET "$B/k?version_id=1"
	refused 400 bad_request GET "$B?limit=0"
	refused 400 bad_request GET "$B?marker=k"
	refused 400 bad_request PUT "$B/k" -d new -H 'Content-Range: bytes 3-5/6'
	refused 400 bad_request PUT "$B/k" -d new -H 'X-Beyond-Access: everyone'
	refused 400 bad_request POST "$B/k?uploads" -H 'If-None-Match: *'
	refused 400 bad_request PATCH "$B/k" --json '{"access":"public"}' -H 'If-Match: "other"'
	refused 400 bad_request PUT "$B/k?append" -d new -H 'X-Object-Version: v1'
	assert_object 'k?v=2' old
}

@test "a bad JSON body is refused" {
	put k old
	for body in '' '{' '[]' '{"key":1}' '{"key":"a","key":"b"}' '{"key":"a\u0000b"}' '{"to":"b"}' \
		'{"access":"all"}'; do
		refused 400 bad_request PATCH "$B/k" --json "$body"
	done
	refused 400 invalid_key PATCH "$B/k" --json '{"key":""}'
	head -c 3000000 /dev/zero >huge
	refused 413 bad_request PATCH "$B/k" --upload-file huge
	assert_keys k
}

@test "unknown paths and methods get an error document" {
	refused 404 not_found GET /v1
	refused 404 not_found GET /v1/_admin/unknown
	refused 405 method_not_allowed PUT "$B"
	refused 405 method_not_allowed POST /livez
	refused 405 method_not_allowed PROPFIND "$B/k"
}

@test "a refusal reaches a client that is still sending, and disturbs no later request" {
	put k old
	head -c 20000000 /dev/zero >large
	for size in 1 9000 70000 300000 20000000; do
		head -c $size large >body
		for expectation in Expect: 'Expect: 100-continue'; do
			run fetch --no-globoff -T body -H "$expectation" -o /dev/null -w '%{http_code} ' \
				"$SERVER_URL$B/k#[1-3]" --next --silent -H "Authorization: Bearer $ROOT_TOKEN" \
				"$SERVER_URL$B/k"
			assert_output "401 401 401 old"
		done
	done
	refused 412 object_exists PUT "$B/k" -T large -H 'If-None-Match: *'
	TOKEN=wrong refused 401 unauthorized PUT "$B/k" -T - <large
}

@test "a refusal does not wait for a body that never comes" {
	skip_in_cgi_mode "nginx waits for the whole body"
	open_request PUT /v1/no-such-bucket/k 'Content-Length: 1000'
	assert_status_line 404
}

@test "a write past the quota is refused" {
	expect 200 PATCH "/v1/buckets/$BUCKET" --json '{"quota":10}'
	put k old
	refused 507 no_space PUT "$B/k" -d 'more than ten bytes'
	assert_object k old
}

@test "damage found in the middle of a download breaks the transfer" {
	file=$OBJECTS_DATA_DIR/$BUCKET/k
	head -c 2000000 /dev/zero >body
	expect 201 PUT "$B/k" -T body
	touch -r "$file" stamp
	printf x | dd of="$file" conv=notrunc status=none
	touch -r stamp "$file"
	run -18 fetch -o copy -H "Authorization: Bearer $ROOT_TOKEN" "$SERVER_URL$B/k"
	grep -q "\"level\":\"error\".*$BUCKET/k" "$SERVER_LOG"
}
