#!/usr/bin/env bats
# More requests at once than the server will take.

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	release
	stop_server
}

# stall COUNT: so many uploads that send all but the end of their body. `release` finishes them.
stall() {
	responder=$(pgrep -P "$SERVER_PID" -x objctl-fcgi)
	coproc STALLER { exec python3 -u "$BATS_TEST_DIRNAME/stall.py" "$1" "$responder" 3>&-; }
	HOLDER=$STALLER_PID
	read -r -t 60 <&"${STALLER[0]}"
}

release() {
	[[ -n ${HOLDER-} ]] || return 0
	echo >&"${STALLER[1]}"
	wait "$HOLDER"
	HOLDER=
}

answers() {
	api "${@:2}"
	[[ ${code-} == "$1" ]]
}

@test "past MAX_REQUESTS both APIs answer 503 with Retry-After, until there is room" {
	MAX_REQUESTS=5 start_server
	stall 5
	expect 503 GET /readyz
	head -c 1000000 /dev/zero >body
	refused 503 overloaded PUT /v1/default/k -T body
	assert_header Retry-After 1
	TOKEN='' expect 503 GET /default/k
	assert_header Retry-After 1
	grep -q '<Code>SlowDown</Code>' "$BODY"
	expect 200 GET /livez
	expect 200 GET /metrics
	release
	wait_until answers 404 GET /v1/default/k
}

@test "MAX_REQUESTS must leave room for one" {
	MAX_REQUESTS=0 run -2 objctl serve
	assert_output --partial "from 1 to 4096"
}
