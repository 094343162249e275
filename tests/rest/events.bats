#!/usr/bin/env bats

load rest

teardown() {
	[[ -z ${CLIENT-} ]] || kill "$CLIENT" 2>/dev/null || true
}

@test "?events pages through the changes of every process, as the command prints them" {
	put a one
	objctl put -q "$BUCKET/b" <<<two
	expect 200 PATCH "$B/a" --json '{"access":"public"}'
	expect 204 DELETE "$B/a"
	expect 204 DELETE "$B/a"
	expect 200 GET "$B?events&limit=3"
	assert_reply '[.more, .cursor == .events[2].seq, .events[].kind]' '[true,true,"put","put","update"]'
	assert_reply '.events[0].etag' "$(etag_of one)"
	expect 200 GET "$B?events&limit=1&after=$(jq .cursor "$BODY")"
	assert_reply '[.more, .events[].kind]' '[false,"delete"]'
	expect 200 GET "$B?events"
	assert_reply '.events[] | if .etag then .etag |= .[1:-1] else . end' "$(objctl events "$BUCKET")"
	expect 200 GET "$B?events&prefix=b"
	assert_reply '[.events[].key]' '["b"]'
}

@test "it needs the bucket's token even if the bucket is public, and refuses a foreign cursor" {
	objctl bucket set "$BUCKET" access=public
	TOKEN='' refused 401 unauthorized GET "$B?events"
	TOKEN='' refused 401 unauthorized GET "$B?events&follow"
	TOKEN=$(objctl token "$BUCKET") expect 200 GET "$B?events"
	local start
	start=$(jq .cursor "$BODY")
	refused 410 cursor_expired GET "$B?events&after=7"
	assert_reply .error.cursor "$start"
	refused 410 cursor_expired GET "$B?events&follow&after=7"
	refused 400 bad_request GET "$B?events&after=x"
	refused 400 bad_request GET "$B?events&after=0&new"
	refused 404 bucket_not_found GET "/v1/missing?events"
}

@test "wait holds the answer until there is an event" {
	put old one
	expect 200 GET "$B?events&new"
	local cursor
	cursor=$(jq .cursor "$BODY")
	fetch -H "Authorization: Bearer $ROOT_TOKEN" -o reply \
		"$SERVER_URL$B?events&wait=30&prefix=new&after=$cursor" 3>&- &
	CLIENT=$!
	put other two
	put new three
	wait "$CLIENT"
	assert_equal "$(jq -c '[.events[].key]' reply)" '["new"]'
}
