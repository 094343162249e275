#!/usr/bin/env bats
# The responder as a CGI program. `make test-cgi` runs all the HTTP suites that way.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	ROOT_TOKEN=$(objctl token)
}

teardown() {
	stop_server
}

# cgi METHOD VARIABLE=VALUE...: one process, with no web server.
cgi() {
	env REQUEST_METHOD="$1" HTTP_AUTHORIZATION="Bearer $ROOT_TOKEN" "${@:2}" objctl-fcgi | tr -d '\r'
}

@test "under fcgiwrap both APIs work, with large, chunked and refused bodies" {
	SERVER_MODE=cgi start_server
	head -c 3000000 /dev/urandom >body
	expect 201 PUT /v1/default/a//b/../large -T body
	expect 200 GET /v1/default/a//b/../large
	cmp body "$BODY"
	expect 201 PUT /v1/default/chunked -T - <body
	objctl get default/chunked | cmp - body
	TOKEN=wrong refused 401 unauthorized PUT /v1/default/k -T body
	fetch --fail "$(OBJECTS_URL=$SERVER_URL objctl presign default/chunked)" | cmp - body
	none_remains() { ! pgrep -s "$FCGIWRAP_PID" objctl-fcgi; }
	wait_until none_remains
}

@test "a response of unknown length gets one, which it falls short of if it fails" {
	SERVER_MODE=cgi start_server
	head -c 300000 /dev/urandom | objctl put default/a
	objctl put default/b <<<text
	expect 200 GET '/v1/default?export'
	assert_header Content-Length "$(stat -c %s "$BODY")"
	tar -xOf "$BODY" --wildcards '*b' 2>/dev/null | grep -qx text

	touch -r "$OBJECTS_DATA_DIR/default/b" stamp
	echo rots 1<>"$OBJECTS_DATA_DIR/default/b"
	touch -r stamp "$OBJECTS_DATA_DIR/default/b"
	run -18 api GET '/v1/default?export'
}

@test "a body that is cut off is not stored" {
	objctl put default/k <<<old
	run -0 cgi PUT REQUEST_URI=/v1/default/k CONTENT_LENGTH=9 <<<half
	assert_line "Status: 400 Bad Request"
	run -0 cgi PUT REQUEST_URI=/v1/default/k CONTENT_LENGTH=9 HTTP_TRANSFER_ENCODING=chunked <<<half
	assert_line "Status: 400 Bad Request"
	assert_equal "$(objctl get default/k)" old
}

@test "nor is one that might have been" {
	run -0 cgi PUT REQUEST_URI=/v1/default/k HTTP_TRANSFER_ENCODING=chunked </dev/null
	assert_line --partial "a body of unknown length"
	run -0 cgi PUT REQUEST_URI=/v1/default/k <<<unannounced
	assert_line --partial "a body of unknown length"
	run -3 objctl get default/k
}

@test "it reads no further than CONTENT_LENGTH" {
	run -0 cgi PUT REQUEST_URI=/v1/default/k CONTENT_LENGTH=4 <<<"text and more"
	assert_line "Status: 201 Created"
	assert_equal "$(objctl get default/k)" text
}

@test "the path is what follows the script, with or without REQUEST_URI" {
	objctl put 'default/50% off' <<<text
	run -0 cgi GET SCRIPT_NAME=/cgi-bin/o PATH_INFO='/v1/default/50% off' </dev/null
	assert_line text
	run -0 cgi GET SCRIPT_NAME=/cgi-bin/o PATH_INFO='/v1/default/50% off' \
		REQUEST_URI=/cgi-bin/o/v1/default/50%25%20off </dev/null
	assert_line text
	run -0 cgi GET PATH_INFO=/v1/default QUERY_STRING=prefix=none </dev/null
	assert_line --partial '"objects":[]'
}

@test "arguments, which a web server makes of the query, mean nothing" {
	REQUEST_METHOD=GET REQUEST_URI=/livez run -0 objctl-fcgi --help </dev/null
	assert_line $'Status: 200 OK\r'
}

@test "it does no maintenance" {
	objctl put default/known <<<text
	echo text >"$OBJECTS_DATA_DIR/default/stranger"
	cgi GET REQUEST_URI=/v1/default </dev/null
	assert_equal "$(objctl list default)" known
}

@test "a store that cannot be opened gets 503, and only the log says why" {
	touch file
	run --separate-stderr cgi GET REQUEST_URI=/livez OBJECTS_DATA_DIR="$PWD/file" </dev/null
	assert_line "Status: 503 Service Unavailable"
	refute_output --partial "$PWD"
	[[ ${stderr-} == *"Not a directory ($PWD/file)"* ]]
}
