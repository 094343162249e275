#!/usr/bin/env bats
# The responder's threads in each other's way. `make test-threads` runs this under TSan.

load ../support/common
load ../support/server
load ../support/receiver

teardown() {
	stop_server
	stop_receiver
}

@test "clients that use every part of the server at once get whole objects and no failure" {
	objctl -q bucket create plain
	objctl -q bucket create packed pack_below=1K
	objctl -q bucket create versioned versioning=enabled
	start_receiver
	OTLP_ENABLED=true OTLP_ENDPOINT=$RECEIVER_URL OTLP_SAMPLE_RATE=1 \
		GC_INTERVAL_SECS=1 RECONCILE_INTERVAL_SECS=1 start_server
	SECRET_KEY=$(objctl token --json | jq -r .secret_key) PATH=/usr/bin:$PATH \
		run python3 -B "$BATS_TEST_DIRNAME/crowd.py" "${CROWD_ROUNDS:-2}"
	assert_success
	assert_output ""
	objctl verify
}
