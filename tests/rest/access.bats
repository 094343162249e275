#!/usr/bin/env bats
# Who may do what.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load rest

upload_token() {
	expect 201 POST "$B/upload-tokens" --json "$1"
	jq -r .token "$BODY"
}

# Every route on a bucket or an object, but for the plain PUT.
bucket_routes() {
	printf '%s\n' "GET $B" "GET $B?uploads" "POST $B?batch" "POST $B?move" "POST $B/upload-tokens" \
		{GET,POST,PATCH,DELETE}" $B/k" {PUT,POST}" $B/k?append" "POST $B/k?append&"{complete,abort} \
		"POST $B/k?uploads" {GET,POST,DELETE}" $B/k?upload_id=1" \
		{PUT,POST}" $B/k?upload_id=1&part_number=1"
}

root_routes() {
	printf '%s\n' {GET,POST}" /v1/buckets" {GET,PATCH,DELETE}" /v1/buckets/$BUCKET" \
		"POST /v1/_admin/"{gc,reconcile}
}

# all_unauthorized TOKEN: for each "METHOD PATH" of standard input.
all_unauthorized() {
	local method path requests=() expected=
	while read -r method path; do
		requests+=(--next --silent -o /dev/null -w "$method %{url} %{http_code}\n" -X "$method"
			${1:+-H "Authorization: Bearer $1"} "$SERVER_URL$path")
		expected+="$method $SERVER_URL$path 401"$'\n'
	done
	assert_equal "$(fetch "${requests[@]:1}")"$'\n' "$expected"
}

@test "a missing, wrong or other bucket's token opens nothing" {
	put k secret
	make_bucket other
	for token in "" wrong "$(objctl token other)"; do
		{ bucket_routes && root_routes && echo "PUT $B/k"; } | all_unauthorized "$token"
	done
	assert_object k secret
}

@test "a bucket's token opens its objects, and no route of root's" {
	TOKEN=$(objctl token "$BUCKET")
	put k text
	assert_object k text
	assert_keys k
	root_routes | all_unauthorized "$TOKEN"
}

@test "only root opens the default bucket, which needs no creating" {
	B=/v1/default
	assert_keys
	put k text
	assert_keys k
	derived=$(printf default | openssl sha256 -r -hmac "$ROOT_TOKEN" | cut -c-64)
	bucket_routes | all_unauthorized "$derived"
}

@test "without a token, what is private and what is missing look the same" {
	put private text
	TOKEN='' refused 401 unauthorized GET "$B/private"
	assert_header WWW-Authenticate Bearer
	refusal=$(<"$BODY")
	for path in "$B/missing" /v1/no-such-bucket/k "$B/private?unknown"; do
		TOKEN='' expect 401 GET "$path" -H 'If-None-Match: *' -r 99-
		assert_body "$refusal"
	done
}

@test "anybody reads a public object, and an object inherits its bucket's level" {
	put own-public a -H 'X-Beyond-Access: public'
	put own-private b -H 'X-Beyond-Access: private'
	put inherits c
	TOKEN='' assert_object own-public a
	TOKEN='' expect 200 HEAD "$B/own-public"
	TOKEN='' expect 401 DELETE "$B/own-public"
	TOKEN='' expect 401 GET "$B/inherits"
	objctl bucket set "$BUCKET" access=public
	TOKEN='' assert_object inherits c
	assert_header X-Beyond-Access public
	TOKEN='' expect 401 GET "$B/own-private"
	TOKEN='' expect 401 GET "$B"
}

@test "an upload token allows a plain PUT of its key and nothing else" {
	token=$(upload_token '{"key":"k"}')
	TOKEN=$token put k uploaded
	{ bucket_routes && root_routes && echo "PUT $B/other"; } | all_unauthorized "$token"
	TOKEN=$token expect 401 PUT /v1/default/k -d x
	TOKEN=$token refused 403 forbidden PUT "$B/k" -d x -H 'X-Beyond-Access: public'
	assert_object k uploaded
}

@test "an upload token lasts for its ttl_secs" {
	before=$EPOCHSECONDS
	expect 201 POST "$B/upload-tokens" --json '{"key":"k"}'
	# EPOCHSECONDS is read from the coarse clock, which may be behind the server's.
	assert_reply ".expires_at - 3600 | . >= $before and . <= ${EPOCHREALTIME%[.,]*}" true
	for ttl in 0 86401 -1 1.5 '"60"'; do
		refused 400 bad_request POST "$B/upload-tokens" --json "{\"key\":\"k\",\"ttl_secs\":$ttl}"
	done
	refused 400 invalid_key POST "$B/upload-tokens" --json '{"key":""}'

	TOKEN=$(upload_token '{"key":"k","ttl_secs":1}')
	wait_until expect 401 PUT "$B/k" -d x
}

@test "a page on another origin may call the API" {
	TOKEN='' expect 204 OPTIONS "$B/k" -H 'Origin: https://example.org' \
		-H 'Access-Control-Request-Method: PUT' -H 'Access-Control-Request-Headers: authorization'
	assert_header Access-Control-Allow-Origin '*'
	assert_header Access-Control-Allow-Headers authorization
	TOKEN='' expect 401 PUT "$B/k"
	assert_header Access-Control-Allow-Origin '*'
}
