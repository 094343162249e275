#!/usr/bin/env bats

load cli
load ../support/server

teardown() {
	[[ -z ${FOLLOWER-} ]] || kill "$FOLLOWER" 2>/dev/null || true
}

# usage: assert_events FILTER EXPECTED [ARGUMENT]...: EXPECTED has a space between events.
assert_events() {
	objctl events "${@:3}" >lines
	assert_equal "$(jq -r "$1" lines | paste -sd' ')" "$2"
}

last_seq() {
	objctl events box | jq -s '.[-1].seq'
}

@test "every kind of change is an event, in order, with its size, ETag and time" {
	local before=$EPOCHSECONDS
	printf one | objctl put -q box/a
	printf two | objctl append -q --pending box/a
	objctl append -q --abort box/a
	objctl copy -q box/a box/b
	objctl move -q box/b box/c
	objctl delete -q box/c
	assert_events '"\(.kind):\(.key):\(.size)"' \
		"put:a:3 append:a:6 truncate:a:3 put:b:3 delete:b:null put:c:3 delete:c:null" box
	assert_equal "$(jq -sc '.[0] | del(.seq, .time)' lines)" \
		"{\"kind\":\"put\",\"bucket\":\"box\",\"key\":\"a\",\"size\":3,\"etag\":\"$(printf one | md5_of)\"}"
	jq -se 'map(.seq) | . == unique' lines
	(($(date -d "$(jq -sr '.[0].time' lines)" +%s) >= before))
}

@test "a refused change is no event, and any key stays one line" {
	put_keys $'line\nbreak "\e' é
	run -4 objctl put --if-none-match box/é <<<other
	assert_events '.key | @json' '"line\nbreak \"\u001b" "é"' box
}

@test "changes from outside are events once reconcile has found them" {
	put_keys gone
	rm "$OBJECTS_DATA_DIR/box/gone"
	objctl reconcile -q box
	echo new >"$OBJECTS_DATA_DIR/box/added"
	objctl reconcile -q box
	assert_events 'select(.external) | "\(.kind):\(.key)"' "delete:gone put:added" box
}

@test "versions are named, and moving one into the history is no event" {
	objctl bucket set box versioning=enabled
	put_keys k
	put_keys k
	objctl delete -q box/k
	assert_events '"\(.kind):\(.key)"' "put:k put:k delete_marker:k" box
	local first
	first=$(jq -sr '.[0].version_id' lines)
	objctl delete -q --version-id "$first" box/k
	objctl put -q --version-name draft box/k <<<text
	objctl events box | tail -n 2 >lines
	assert_equal "$(jq -r '"\(.kind):\(.version_id // .version_name)"' lines | paste -sd' ')" \
		"delete_version:$first put:draft"
}

@test "--after, --limit, --new and a prefix choose the events" {
	put_keys a/1 b/1 a/2 b/2
	assert_events .key "a/1 b/1" --limit 2 box
	assert_events .key "a/2 b/2" --after "$(jq -s '.[1].seq' lines)" box
	assert_events .key "a/1 b/1 a/2 b/2" --after 0 box
	assert_events .key "b/1 b/2" box/b/
	assert_events .key "" --new box
	assert_events .key "" default
	run -3 objctl events missing
	run -2 objctl events --after 1 --new box
	run -2 objctl events --after soon box
}

@test "--cursor goes on where the last run stopped, and only past what was written out" {
	put_keys old
	assert_events .key "" --new --cursor seen box
	put_keys a b
	run -1 bash -c 'objctl events --cursor seen box >/dev/full'
	assert_events .key "a" --new --limit 1 --cursor seen box
	assert_events .key "b" --cursor seen box
	assert_events .key "" --cursor seen box
	assert_equal "$(<seen)" "$(last_seq)"
	echo "my notes" >notes
	run -1 objctl events --cursor notes box
	assert_output --partial "notes does not hold a cursor"
	assert_equal "$(<notes)" "my notes"
}

@test "a cursor that has fallen out of the feed is refused, with one to go on from" {
	objctl bucket set box keep_events=0
	put_keys first
	local old
	old=$(last_seq)
	jq -nc 'range(10) | {op: "put", key: "k\(.)", data: ("x" * 30000)}' | objctl batch -q box
	put_keys last
	run -4 --separate-stderr objctl events --after "$old" box
	assert_output ""
	# shellcheck disable=SC2154 # bats sets it
	[[ $stderr == *"no longer has the events after $old; its feed goes on after $((old + 10))"* ]]
	assert_events .key last --after $((old + 10)) box
}

@test "a cursor of a deleted bucket does not fit a new one of that name" {
	put_keys a
	local old
	old=$(last_seq)
	objctl delete -q box/a
	objctl bucket delete box
	make_bucket box
	put_keys b c d
	run -4 objctl events --after "$old" box
	assert_output --partial "$old is not a cursor of the bucket box"
	run -4 objctl events --after $(($(last_seq) + 1)) box
}

@test "--follow prints changes as they come, from before a bucket's first write until it is gone" {
	objctl events --follow default >lines 2>errors 3>&- &
	FOLLOWER=$!
	objctl put -q default/a <<<one
	wait_until has_lines 1 lines
	objctl delete -q default/a
	wait_until has_lines 2 lines
	objctl bucket delete default
	local status=0
	wait "$FOLLOWER" || status=$?
	assert_equal "$status $(jq -r .kind lines | paste -sd' ')" "3 put delete"
}

@test "--follow ends when its reader has left" {
	put_keys a
	timeout 20 env --default-signal=PIPE objctl events --follow box | head -n 1 >lines
	assert_equal "${PIPESTATUS[0]} $(jq -r .key lines)" "141 a"
}

@test "objctl does not load libcurl to start" {
	run ldd "$BUILD/objctl" "$BUILD/objctl-fcgi"
	refute_output --partial libcurl
}
