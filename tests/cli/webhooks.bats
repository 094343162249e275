#!/usr/bin/env bats

load cli
load ../support/server
load ../support/receiver

teardown() {
	[[ -z ${SENDER-} ]] || kill_sender
	stop_receiver
}

start_sender() {
	objctl events --follow --webhook "$RECEIVER_URL/hook" box 2>>errors 3>&- &
	SENDER=$!
}

kill_sender() {
	kill -KILL "$SENDER"
	wait "$SENDER" 2>/dev/null || true
	SENDER=
}

# assert_signed KEY_IN_HEX: the last request that was accepted.
assert_signed() {
	local mac
	mac=$(jq -sj '.[-1] | "\(.headers["webhook-id"]).\(.headers["webhook-timestamp"]).\(.body)"' \
		"$RECEIVER/accepted" | openssl dgst -sha256 -mac HMAC -macopt "hexkey:$1" -binary | base64)
	assert_equal "$(jq -sr '.[-1].headers["webhook-signature"]' "$RECEIVER/accepted")" "v1,$mac"
}

hex() {
	od -An -vtx1 | tr -d ' \n'
}

@test "a receiver that was down, while the sender was killed and restarted, gets all in order" {
	start_receiver
	start_sender
	put_keys a1 a2
	wait_until has_lines 2 "$RECEIVER/accepted"
	stop_receiver
	put_keys b1 b2
	wait_until grep -q 'trying again' errors
	kill_sender
	# Enough for their part of the log to be released.
	jq -nc 'range(10) | {op: "put", key: "c\(.)", data: ("x" * 30000)}' | objctl batch -q box
	assert [ -d "$OBJECTS_DATA_DIR/box/.objctl/events" ]
	echo 503 >"$RECEIVER/mood"
	start_receiver
	start_sender
	wait_until has_lines 1 "$RECEIVER/refused"
	objctl delete -q box/a1
	rm "$RECEIVER/mood"
	wait_until has_lines 15 "$RECEIVER/accepted"
	assert_equal "$(jq -r .body "$RECEIVER/accepted")" "$(objctl events box)"
}

@test "a request that was never answered is sent again under its id, and holds up no write" {
	start_receiver
	echo stall >"$RECEIVER/mood"
	put_keys a
	start_sender
	wait_until has_lines 1 "$RECEIVER/refused"
	put_keys b
	objctl gc -q box
	run -5 objctl events --webhook "$RECEIVER_URL/hook" box
	assert_output --partial "another process is using the cursor"
	kill_sender
	rm "$RECEIVER/mood"
	objctl events --webhook "$RECEIVER_URL/hook" box
	assert_equal "$(received .key)" "a b"
	assert_equal "$(jq -sr '.[0].headers["webhook-id"]' "$RECEIVER/accepted")" \
		"$(jq -r '.headers["webhook-id"]' "$RECEIVER/refused")"
}

@test "each URL has a cursor of its own, and requests are signed" {
	start_receiver
	put_keys a
	objctl events --webhook "$RECEIVER_URL/one" box
	objctl events --webhook "$RECEIVER_URL/one" box
	assert_equal "$(received .key)" a
	assert_signed "$(objctl events --secret box | cut -c7- | base64 -d | hex)"
	OBJECTS_WEBHOOK_SECRET=plain objctl events --webhook "$RECEIVER_URL/two" box
	assert_equal "$(received .key)" "a a"
	assert_signed "$(printf plain | hex)"
	refute [ "$(objctl events --secret box)" = "$(objctl events --secret other)" ]
}

@test "--format s3 sends S3's notifications, and --batch sends lists" {
	start_receiver
	put_keys 'dir/a b+é' c d
	objctl delete -q box/c
	objctl events --format s3 --batch 3 --webhook "$RECEIVER_URL/s3" box
	assert_equal "$(received '[.Records[] | .eventName, .s3.object.key, .s3.object.size]')" \
		'["ObjectCreated:Put","dir/a+b%2B%C3%A9",10,"ObjectCreated:Put","c",1,"ObjectCreated:Put","d",1] ["ObjectRemoved:Delete","c",null]'
	assert_equal "$(received '.Records[0].s3.bucket.arn')" "arn:aws:s3:::box arn:aws:s3:::box"
	: >"$RECEIVER/accepted"
	objctl events --batch 10 --webhook "$RECEIVER_URL/native" box/d
	assert_equal "$(received '[.events[].key]')" '["dir/a b+é","d"]'
}

@test "--give-up keeps the cursor, follows no redirect, and shows no secret of the URL" {
	start_receiver
	put_keys a
	local mood url="http://me:5ecre7@${RECEIVER_URL#http://}/5ecre7?token=5ecre7"
	for mood in hang-up 307; do
		echo "$mood" >"$RECEIVER/mood"
		run -1 objctl events --give-up 0 --webhook "$url" box
		assert_output --partial "was not delivered"
		refute_output --partial 5ecre7
	done
	assert_output --partial "127.0.0.1 answered with the status 307"
	refute grep elsewhere "$RECEIVER/refused"
	rm "$RECEIVER/mood"
	objctl events --webhook "$url" box
	assert_equal "$(received .key)" a
}

@test "a sender of a bucket that was made anew stops, and bad options are refused" {
	start_receiver
	objctl events --webhook "$RECEIVER_URL" box
	objctl bucket delete box
	make_bucket box
	put_keys a
	run -4 objctl events --webhook "$RECEIVER_URL" box
	objctl events --after 0 --webhook "$RECEIVER_URL" box
	assert_equal "$(received .key)" a
	run -2 objctl events --webhook "file://$PWD/out" box
	run -2 objctl events --webhook "$RECEIVER_URL" --batch 0 box
	run -2 objctl events --batch 2 box
	OBJECTS_WEBHOOK_SECRET='whsec_!' run -2 objctl events --webhook "$RECEIVER_URL" box
}
