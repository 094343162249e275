#!/usr/bin/env bats
# Export, import, verify, stats, safe mode and no-wait over HTTP.
# shellcheck disable=SC2154 # $code is set by api

load rest
load ../support/backup

setup_file() {
	RECONCILE_INTERVAL_SECS=1 start_server
}

s3_put() {
	local secret
	secret=$(objctl token --json | jq -r .secret_key)
	TOKEN='' api PUT "/$BUCKET/$1" --aws-sigv4 aws:amz:any:s3 --user "root:$secret" --data-raw text \
		-H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' "${@:2}"
}

@test "a bucket goes out and comes back" {
	put a/k text -H 'x-amz-meta-k: v'
	put b other
	expect 200 GET "$B?export&format=gzip&prefix=a/"
	assert_header Content-Type application/gzip
	assert_header Content-Disposition "attachment; filename=\"$BUCKET.tar.gz\""
	mv "$BODY" part.tgz
	expect 200 POST "/v1/restored?import&atomic" -T part.tgz
	assert_reply '[.objects, .bytes]' '[1,4]'
	assert_equal "$(objctl stat --json restored/a/k | jq -c 'del(.bucket)')" \
		"$(objctl stat --json "$BUCKET/a/k" | jq -c 'del(.bucket)')"
	expect 200 GET /v1/_admin/export
	mv "$BODY" store.tar
	objctl delete -q "$BUCKET/b"
	expect 200 POST '/v1/_admin/import?skip_existing' --data-binary @store.tar
	assert_reply .objects 1
	assert_object b other
	refused 400 bad_request GET "$B?export&format=rar"
	refused 404 bucket_not_found GET '/v1/missing?export'
	head -c 3000 store.tar >cut.tar
	refused 400 bad_request POST "$B?import" --data-binary @cut.tar
}

@test "a bucket's token imports objects and nothing else" {
	export OBJECTS_DATA_DIR=$PWD/source
	objctl bucket create -q theirs access=public object_lock=true
	objctl put -q theirs/k <<<old
	objctl put -q theirs/k <<<new
	objctl lock hold -q theirs/k
	objctl export -q theirs -f theirs.tar
	OBJECTS_DATA_DIR=$BATS_FILE_TMPDIR/data
	TOKEN=$(objctl token "$BUCKET")
	export TOKEN
	refused 401 unauthorized POST '/v1/theirs?import' --data-binary @theirs.tar
	refused 401 unauthorized GET /v1/_admin/export
	refused 400 bad_request POST "$B?import" --data-binary @theirs.tar
	assert_reply '[.objects, .refused, .findings[0].kind]' '[1,1,"refused"]'
	assert_object k new
	TOKEN='' refused 401 unauthorized GET "$B/k"
	expect 204 DELETE "$B/k"
	expect 200 GET "$B?export&format=zip"
}

@test "a hard link that a policy refuses is named, and costs the import nothing else" {
	mkdir tree
	echo first >tree/a
	echo secret >tree/hidden
	ln tree/a tree/before && ln tree/hidden tree/bad && ln tree/a tree/after
	tar -cf links.tar -C tree a hidden before bad after
	echo second >a
	tar -rf links.tar a
	objctl policy set -q "$BUCKET" <<-END
		{"Statement": {"Effect": "Deny", "Principal": "*", "Action": "s3:GetObject",
			"Resource": "arn:aws:s3:::$BUCKET/hidden"}}
	END
	TOKEN=$(objctl token "$BUCKET") refused 400 bad_request POST "$B?import" --data-binary @links.tar
	assert_reply '[.objects, .refused, .findings[].name]' '[5,1,"bad"]'
	assert_keys a after before hidden
	assert_object a second
	assert_object after first
}

@test "damage breaks an export's transfer, and verify finds and repairs it" {
	put k precious
	objctl export -q "$BUCKET" -f good.tar
	# Or the server's reconcile might see the file before its time is put back, and adopt it.
	objctl safe-mode on -q
	flip_bit "$OBJECTS_DATA_DIR/$BUCKET/k" precious
	objctl safe-mode off -q
	run -18 fetch -H "Authorization: Bearer $ROOT_TOKEN" -o lacking.tar "$SERVER_URL$B?export"
	run -6 objctl import -n -f lacking.tar
	expect 200 POST "/v1/_admin/verify?bucket=$BUCKET&rate=1G"
	assert_reply '[.damaged, .findings[0].bucket, .findings[0].name]' "[1,\"$BUCKET\",\"k\"]"
	expect 200 POST "/v1/_admin/verify?bucket=$BUCKET&repair" --data-binary @good.tar
	assert_reply .repaired 1
	assert_object k precious
}

@test "stats" {
	put k text
	TOKEN=$(objctl token "$BUCKET") expect 200 GET "$B?stats"
	assert_equal "$(jq -S . "$BODY")" "$(objctl stats --json "$BUCKET" | jq -S .)"
	expect 200 GET "/v1/_admin/stats?bucket=$BUCKET"
	assert_reply '[.buckets[0].bucket, .total.bytes]' "[\"$BUCKET\",4]"
}

@test "safe mode refuses writes in both APIs, and the server's reconcile waits for its end" {
	put k text
	refused 400 bad_request PUT /v1/_admin/safe-mode --json '{}'
	expect 200 PUT /v1/_admin/safe-mode --json '{"safe_mode":true}'
	echo outside >"$OBJECTS_DATA_DIR/$BUCKET/outside"
	refused 503 safe_mode PUT "$B/k" -d other
	s3_put k
	assert_regex "$code $(<"$BODY")" '^503 .*<Code>ServiceUnavailable</Code>'
	assert_object k text
	objctl safe-mode off
	expect 200 GET /v1/_admin/safe-mode
	assert_body '{"safe_mode":false}'
	[[ ${SERVER_MODE-} == cgi ]] || wait_until is_listed outside
}

is_listed() {
	[[ $(objctl list "$BUCKET/$1") == "$1" ]]
}

is_busy() {
	api PUT "$B/k" -d other -H 'X-Object-No-Wait: true'
	[[ $code == 409 ]]
}

@test "X-Object-No-Wait fails while the key is being uploaded" {
	skip_in_cgi_mode "nginx waits for the whole body"
	open_request PUT "$B/k" 'Content-Length: 200001'
	head -c 200000 /dev/zero >&"$CONNECTION"
	wait_until is_busy
	assert_reply .error.code busy
	s3_put k -H 'X-Object-No-Wait: true'
	assert_equal "$code" 503
	echo >&"$CONNECTION"
	assert_status_line 201
	put k text -H 'X-Object-No-Wait: true'
	refused 400 bad_request PUT "$B/k" -d text -H 'X-Object-No-Wait: maybe'
}

@test "a bucket's token cannot import the bucket's deletion" {
	local served=$OBJECTS_DATA_DIR
	export OBJECTS_DATA_DIR=$PWD/source
	objctl bucket create -q "$BUCKET"
	objctl export -q --since state -f full.tar
	objctl bucket delete -q "$BUCKET"
	objctl export -q --since state -f deletion.tar
	OBJECTS_DATA_DIR=$served
	TOKEN=$(objctl token "$BUCKET") refused 403 forbidden POST "$B?import&ignore_gap" --data-binary @deletion.tar
	objctl bucket show "$BUCKET"
}
