#!/usr/bin/env bats
# Buckets, probes and maintenance.

load rest

@test "creating a bucket is idempotent, and changes only the settings that it names" {
	expect 201 POST /v1/buckets --json '{"name":"photos","access":"public","quota":"1K"}'
	assert_reply '{name, access, pack_below, quota, direct_io, versioning, object_lock, retention}' \
		'{"name":"photos","access":"public","pack_below":0,"quota":1024,"direct_io":false,"versioning":"off","object_lock":false,"retention":"none"}'
	expect 201 POST /v1/buckets --json '{"name":"photos","quota":2048}'
	assert_reply '[.access, .quota]' '["public",2048]'
	expect 200 GET /v1/buckets
	assert_reply '.buckets[] | select(.name == "photos") | .access' public
}

@test "PATCH sets all of its settings or none, and null restores a default" {
	record=/v1/buckets/$BUCKET
	expect 200 PATCH "$record" --json '{"access":"public","pack_below":4096,"direct_io":true}'
	for body in '{"access":"private","colour":"red"}' '{"access":"private","quota":"much"}' \
		'{"quota":[]}' '{"name":"renamed","quota":1}' '{}'; do
		refused 400 bad_request PATCH "$record" --json "$body"
	done
	expect 200 PATCH "$record" --json '{"pack_below":null}'
	expect 200 GET "$record"
	assert_reply '[.access, .pack_below, .quota, .direct_io]' '["public",0,0,true]'
}

@test "only an empty bucket is deleted" {
	put k text
	refused 409 bucket_not_empty DELETE "/v1/buckets/$BUCKET"
	expect 204 DELETE "$B/k"
	expect 204 DELETE "/v1/buckets/$BUCKET"
	expect 204 DELETE "/v1/buckets/$BUCKET"
	refused 404 bucket_not_found GET "/v1/buckets/$BUCKET"
	refused 404 bucket_not_found GET "$B"
}

@test "invalid and reserved bucket names are refused" {
	for name in '' ab Upper ../up buckets livez; do
		refused 400 bad_request POST /v1/buckets --json "{\"name\":\"$name\"}"
	done
	refused 400 bad_request DELETE /v1/buckets/..
}

@test "the probes need no token" {
	version=$(objctl --version)
	for probe in livez readyz; do
		TOKEN='' expect 200 GET /$probe
		assert_body "{\"status\":\"ok\",\"version\":\"${version#objctl }\"}"
	done
}

@test "every reply has a request id: the client's if it is harmless" {
	expect 200 GET /livez
	first=$(header x-request-id)
	assert_regex "$first" '^[0-9a-f]{32}$'
	expect 404 GET "$B/missing" -H 'x-request-id: "two words"'
	assert_regex "$(header x-request-id)" '^[0-9a-f]{32}$'
	refute [ "$(header x-request-id)" = "$first" ]
	expect 204 DELETE "$B/k" -H 'x-request-id: mine-1'
	assert_header x-request-id mine-1
}

@test "reconcile adopts a file from outside, but not in a dry run" {
	put known text
	echo text >"$OBJECTS_DATA_DIR/$BUCKET/stranger"
	expect 200 POST "/v1/_admin/reconcile?bucket=$BUCKET&dry_run"
	assert_reply '[.dry_run, .added]' '[true,1]'
	assert_keys known
	expect 200 POST /v1/_admin/reconcile
	assert_reply '.findings[] | [.kind, .bucket, .name]' "[\"added\",\"$BUCKET\",\"stranger\"]"
	assert_keys known stranger
	refused 404 bucket_not_found POST '/v1/_admin/reconcile?bucket=missing'
}

@test "gc with repack converts objects to the bucket's setting" {
	expect 200 PATCH "/v1/buckets/$BUCKET" --json '{"pack_below":"4K"}'
	put k small
	expect 200 PATCH "/v1/buckets/$BUCKET" --json '{"pack_below":0}'
	expect 200 POST /v1/_admin/gc
	assert_reply .unpacked 0
	expect 200 POST "/v1/_admin/gc?bucket=$BUCKET&repack"
	assert_reply .unpacked 1
	assert_equal "$(<"$OBJECTS_DATA_DIR/$BUCKET/k")" small
}
