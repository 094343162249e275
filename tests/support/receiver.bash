# shellcheck shell=bash
# receiver.py for one test: `load ../support/receiver` after server.
#
#   RECEIVER      its directory, which receiver.py describes
#   RECEIVER_URL  http://127.0.0.1:PORT

start_receiver() {
	RECEIVER=$BATS_TEST_TMPDIR/receiver
	mkdir -p "$RECEIVER"
	rm -f "$RECEIVER/ready"
	[[ -e $RECEIVER/url ]] || echo "http://127.0.0.1:$(free_port)" >"$RECEIVER/url"
	PATH=/usr/bin:$PATH python3 -IS "$ROOT/tests/support/receiver.py" "$RECEIVER" 3>&- &
	RECEIVER_PID=$!
	wait_until test -e "$RECEIVER/ready"
	# shellcheck disable=SC2034 # for the test
	RECEIVER_URL=$(<"$RECEIVER/url")
}

stop_receiver() {
	[[ -n ${RECEIVER_PID-} ]] || return 0
	kill "$RECEIVER_PID"
	wait "$RECEIVER_PID" || true
	RECEIVER_PID=
}

# received FILTER: jq's output for each body that was accepted, on one line.
received() {
	jq -cr ".body | fromjson | $1" "$RECEIVER/accepted" | paste -sd' '
}
