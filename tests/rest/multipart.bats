#!/usr/bin/env bats
# Objects that arrive in parts.

load rest

# begin KEY [CURL_ARGUMENT...]: sets $upload to the path of a new upload.
begin() {
	expect 201 POST "$B/$1?uploads" "${@:2}"
	upload="$B/$1?upload_id=$(jq -r .upload_id "$BODY")"
}

# part NUMBER TEXT
part() {
	expect 201 PUT "$upload&part_number=$1" -d "$2"
}

@test "parts come in any order, may be replaced, and make the object" {
	begin k -H 'Content-Type: text/plain' -H 'x-amz-meta-m: 1'
	part 7 world
	part 1 wrong
	part 1 hello
	assert_reply '[.part_number, .size, .etag] | join(" ")' "1 5 $(etag_of hello)"
	expect 404 GET "$B/k"
	expect 201 POST "$upload"
	sum=$({ printf hello | openssl md5 -binary && printf world | openssl md5 -binary; } | md5sum)
	assert_reply '[.key, .size, .etag] | join(" ")' "k 10 \"${sum%% *}-2\""
	assert_object k helloworld
	assert_header Content-Type text/plain
	assert_header x-amz-meta-m 1
}

@test "parts are listed in pages, and a page can be sent back to choose them" {
	begin k
	for number in 1 2 3; do
		part $number "p$number"
	done
	expect 200 GET "$upload&limit=1"
	assert_reply '[.parts[].part_number, .next_cursor]' '[1,"1"]'
	expect 200 GET "$upload&cursor=1"
	expect 201 POST "$upload" --json "$(<"$BODY")"
	assert_object k p2p3
}

@test "a refused completion leaves the upload and the object as they were" {
	put k old
	begin k
	part 1 a
	part 2 b
	for parts in '{"part_number":3}' '{"part_number":2},{"part_number":1}' '{"part_number":0}' \
		'{"part_number":1,"etag":"other"}' '{"part_number":1,"etag":"\"\"x"}' ''; do
		refused 400 invalid_part POST "$upload" --json "{\"parts\":[$parts]}"
	done
	refused 412 object_exists POST "$upload" -H 'If-None-Match: *'
	assert_object k old
	expect 201 POST "$upload" -H "If-Match: $(etag_of old)"
	assert_object k ab
}

@test "a slow completion keeps the connection alive, and a late failure breaks the transfer" {
	skip_in_cgi_mode "nginx waits for the whole body"
	[[ -z ${PACK_BELOW-} ]] || skip "packing makes no difference"
	begin fits
	part 1 small
	fits=$upload
	begin overflows
	part 1 'more than ten bytes'
	objctl bucket set "$BUCKET" quota=10

	# The time that the request's body takes counts too.
	complete_slowly() {
		fetch -H "Authorization: Bearer $ROOT_TOKEN" -X POST -T - "$SERVER_URL$1" \
			< <(until [[ -e late ]]; do sleep 0.1; done)
	}
	{ ! wait_until has_under_way 2 || sleep 6; touch late; } 3>&- &
	complete_slowly "$fits" >reply &
	run -18 --separate-stderr complete_slowly "$upload"
	assert_output --regexp '^ +\{"error":\{"code":"no_space"'
	wait $!
	assert_regex "$(<reply)" '^ +\{"key":"fits"'
}

@test "a bad part is not stored" {
	begin k
	for number in '' '&part_number=0' '&part_number=10001' '&part_number=4294967297'; do
		refused 400 invalid_part PUT "$upload$number" -d x
	done
	refused 400 bad_request PUT "$upload&part_number=1" -d x -H "$(content_md5 y)"
	printf partial | cut_off PUT "$upload&part_number=1" 'Content-Length: 100'
	expect 200 GET "$upload"
	assert_reply .parts '[]'
}

@test "a part may be copied from an object, whole or in part" {
	put source 0123456789
	begin k
	expect 201 POST "$upload&part_number=1" --json '{"source":"source","range":"bytes=7-8"}'
	expect 201 POST "$upload&part_number=2" --json '{"source":"source"}'
	refused 400 bad_request POST "$upload&part_number=3" --json '{"source":"source","range":"7"}'
	refused 416 range_not_satisfiable POST "$upload&part_number=3" \
		--json '{"source":"source","range":"bytes=10-"}'
	expect 201 POST "$upload"
	assert_object k 780123456789
}

@test "uploads are listed in pages until they are aborted" {
	begin a:1
	begin a:1
	begin b
	expect 200 GET "$B?uploads&limit=1"
	expect 200 GET "$B?uploads&cursor=$(jq -r '.next_cursor | @uri' "$BODY")"
	assert_reply '[.uploads[].key, .next_cursor]' '["a:1","b",null]'
	expect 204 DELETE "$upload"
	expect 200 GET "$B?uploads&prefix=b"
	assert_reply .uploads '[]'
	refused 404 upload_not_found PUT "$upload&part_number=1" -d x
	refused 404 upload_not_found DELETE "$B/b?upload_id=../../config"
}

@test "an upload begun on the command line is finished over HTTP" {
	id=$(objctl multipart create "$BUCKET/k")
	printf shell | objctl multipart put "$BUCKET/k" "$id" 1
	upload="$B/k?upload_id=$id"
	part 2 web
	expect 201 POST "$upload"
	assert_object k shellweb
}
