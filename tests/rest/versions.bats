#!/usr/bin/env bats
# Versions, tags, locks and a bucket's rules.

load rest

@test "versions are read, copied, restored and deleted by id" {
	expect 200 PATCH "/v1/buckets/$BUCKET" --json '{"versioning":"enabled"}'
	put k one
	one=$(jq -r .version_id "$BODY")
	put k two
	assert_object "k?version_id=$one" one
	assert_header x-object-version-id "$one"
	refused 412 object_exists POST "$B/k?restore"
	expect 204 DELETE "$B/k"
	refused 400 bad_request GET "$B/k?version_id=$(header x-object-version-id)"
	expect 201 POST "$B/k?restore"
	assert_object k two
	expect 201 POST "$B/k?restore" --json "{\"version_id\":\"$one\"}"
	assert_object k one
	expect 201 POST "$B/copy" --json "{\"source\":\"k\",\"version_id\":\"$one\"}"
	assert_object copy one
	expect 204 DELETE "$B/k?version_id=$one"
	refused 404 object_not_found GET "$B/k?version_id=$one"
	expect 200 GET "$B?versions&prefix=k"
	assert_reply '[.versions[] | [.is_latest, .delete_marker]]' \
		'[[true,false],[false,false],[false,true],[false,false]]'
}

@test "X-Object-Version selects a named version, and pages of versions miss none" {
	put k plain
	put k one -H 'X-Object-Version: v1'
	put k two -H 'X-Object-Version: v2'
	expect 201 POST "$B/l" -H 'X-Object-Version: v3' --json '{"source":"k","version_name":"v2"}'
	expect 200 GET "$B/l" -H 'X-Object-Version: v3'
	assert_body two
	assert_header vary x-object-version
	local query='' seen=()
	for _ in 1 2 3 4; do
		expect 200 GET "$B?versions&limit=1$query"
		seen+=("$(jq -r '.versions[] | .key + ":" + (.version_name // .version_id)' "$BODY")")
		query=$(jq -r '"&cursor=\(.next_cursor)&version_cursor=\(.next_version_cursor)"' "$BODY")
	done
	assert_equal "${seen[*]} $query" "k:null k:v1 k:v2 l:v3 &cursor=null&version_cursor=null"
	expect 204 DELETE "$B/k" -H 'X-Object-Version: v1'
	refused 404 object_not_found GET "$B/k" -H 'X-Object-Version: v1'
	assert_object k plain
}

@test "an upload token writes no named version, and locks nothing" {
	objctl bucket set "$BUCKET" object_lock=true
	expect 201 POST "$B/upload-tokens" --json '{"key":"k"}'
	token=$(jq -r .token "$BODY")
	for header in 'X-Object-Version: v1' 'x-amz-object-lock-legal-hold: ON'; do
		TOKEN=$token api PUT "$B/k" -d text -H "$header"
		# shellcheck disable=SC2154 # set by api
		assert_regex "$code" '^40[13]$'
	done
	assert_equal "$(objctl list --versions "$BUCKET")" ""
}

@test "tags of objects and buckets are replaced whole, or not at all" {
	put k text -H 'x-amz-tagging: a+b=%C3%BC&c'
	expect 200 GET "$B/k?tags"
	assert_body '{"tags":{"a b":"ü","c":""}}'
	for path in "$B/k?tags" "$B?tags"; do
		expect 200 PUT "$path" --json '{"tags":{"x":"y"}}'
		refused 400 bad_request PUT "$path" --json '{"tags":{"":"y"}}'
		refused 400 bad_request PUT "$path" --json '{}'
		expect 200 GET "$path"
		assert_body '{"tags":{"x":"y"}}'
		expect 204 DELETE "$path"
		expect 200 GET "$path"
		assert_body '{"tags":{}}'
	done
	assert_object k text
}

@test "a retention and a legal hold keep a version" {
	objctl bucket set "$BUCKET" object_lock=true
	put k text -H 'x-amz-object-lock-legal-hold: ON'
	version="$B/k?version_id=$(jq -r .version_id "$BODY")"
	expect 200 PUT "$B/k?retention" --json '{"mode":"governance","until":"2090-01-01T00:00:00Z"}'
	refused 403 forbidden DELETE "$version&bypass_governance"
	refused 400 bad_request PUT "$B/k?legal_hold" --json '{}'
	expect 200 PUT "$B/k?legal_hold" --json '{"legal_hold":false}'
	refused 403 forbidden DELETE "$version"
	refused 403 forbidden DELETE "$version&retention"
	expect 200 GET "$version&retention"
	assert_body '{"mode":"governance","until":"2090-01-01T00:00:00.000Z"}'
	expect 204 DELETE "$version&bypass_governance"
	assert_keys
}

@test "lifecycle rules are set as JSON, and gc carries them out" {
	rules='{"Rules":[{"ID":"a","Status":"Enabled","Prefix":"a","Expiration":{"Date":"2020-01-01T00:00:00.000Z"}}]}'
	put a text
	put b text
	refused 404 not_found GET "$B?lifecycle"
	expect 200 PUT "$B?lifecycle" --json "$rules"
	refused 400 bad_request PUT "$B?lifecycle" --json '{"Rules":[]}'
	refused 400 bad_request PUT "$B?cors" --json "$rules"
	expect 200 GET "$B?lifecycle"
	assert_body "$rules"
	expect 200 POST "/v1/_admin/gc?bucket=$BUCKET"
	assert_reply '[.expired, .findings[0].kind, .findings[0].name]' '[1,"expired","a"]'
	assert_keys b
	expect 204 DELETE "$B?lifecycle"
	refused 404 not_found GET "$B?lifecycle"
}
