#!/usr/bin/env bats
# What the responder does besides answering: connections, logs and maintenance.

load ../support/test_server

@test "requests share a kept connection" {
	start_server
	fetch --no-globoff --fail -o /dev/null "$SERVER_URL/livez#[1-2]"
	responder=$(pgrep -P "$SERVER_PID" -x objctl-fcgi)
	before=$(find "/proc/$responder/fd" -lname 'socket:*' -printf '%l\n' | sort -u)
	fetch --no-globoff -o /dev/null -d unread "$SERVER_URL/v1/default/k#[1-50]"
	after=$(find "/proc/$responder/fd" -lname 'socket:*' -printf '%l\n' | sort -u)
	(($(wc -l <<<"$before") >= 2))
	assert_equal "$(comm -23 <(echo "$before") <(echo "$after"))" ""
}

@test "after the start it adopts files from outside" {
	objctl put -p photos/known <<<text
	echo text >"$OBJECTS_DATA_DIR/photos/stranger"
	start_server
	wait_until grep -q 'reconcile: 1 added' "$SERVER_LOG"
	expect 200 GET /v1/photos
	assert_reply '[.objects[].key]' '["known","stranger"]'
}

@test "gc runs every GC_INTERVAL_SECS" {
	GC_INTERVAL_SECS=1 GC_MULTIPART_TTL_SECS=1 start_server
	expect 201 POST '/v1/default/k?uploads'
	wait_until grep -q 'gc: .*uploads 1' "$SERVER_LOG"
	expect 200 GET '/v1/default?uploads'
	assert_reply .uploads '[]'
}

@test "readyz fails while the store is gone" {
	start_server
	mv "$OBJECTS_DATA_DIR" away
	expect 503 GET /readyz
	expect 200 GET /livez
	mv away "$OBJECTS_DATA_DIR"
	expect 200 GET /readyz
}

@test "a full disk gets 507, and keeps the old object" {
	objctl put default/k <<<old
	head -c 3000000 /dev/zero >body
	BUILD=$BUILD/faults FAULT=ENOSPC FAULT_CALL=sys_fdatasync FAULT_AT=1 FAULT_STAYS=1 start_server
	refused 507 no_space PUT /v1/default/k -T body
	refute grep -qF "$OBJECTS_DATA_DIR" "$BODY"
	expect 200 GET /v1/default/k
	assert_body old
}

@test "the log is JSON Lines, and holds no token or signature" {
	LOG_LEVEL=debug start_server
	expect 404 GET /v1/default/line%0Abreak%1B
	TOKEN='' expect 400 PUT '/default/k?X-Amz-Signature=5ecre7' -H 'Transfer-Encoding: chunked' -H 'Content-Length: 1'
	TOKEN='' api GET '/default/k?X-Amz-Signature=5ecre7'
	stop_server
	jq -r '"\(.method) \(.path): \(.status)"' "$SERVER_LOG" >requests
	grep -q '^GET /default/k: 40' requests
	refute grep -e 5ecre7 -e "$ROOT_TOKEN" "$SERVER_LOG"
}

@test "a text log escapes control characters, and LOG_LEVEL=error is silent" {
	LOG_LEVEL=debug LOG_FORMAT=text start_server
	expect 404 GET /v1/default/line%0Abreak%1B
	stop_server
	grep -qF 'line\x0abreak\x1b' "$SERVER_LOG"
	LOG_LEVEL=error start_server
	expect 404 GET /v1/default/missing
	stop_server
	assert_equal "$(<"$SERVER_LOG")" ""
}

@test "OBJECTS_URL is the base of listed URLs, and a bucket's host name is all S3" {
	OBJECTS_URL=https://cdn.example.org/ OBJECTS_DOMAIN=objects.test start_server
	expect 201 PUT /v1/default/a%20b -d text
	expect 200 GET /v1/default -H 'Host: objects.test'
	assert_reply '.objects[0].url' https://cdn.example.org/v1/default/a%20b
	TOKEN='' expect 403 GET /livez -H 'Host: default.Objects.Test:80'
}

@test "objctl-fcgi without a socket says how to run it" {
	run -2 objctl-fcgi </dev/null
	assert_line --partial "objctl serve"
	run -0 objctl-fcgi --help
	assert_line "usage: objctl-fcgi [SOCKET]"
}
