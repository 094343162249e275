#!/usr/bin/env bats
# Trouble with one key stays with that key.

load harmed

teardown() {
	chattr -i "$OBJECTS_DATA_DIR/box/b" 2>/dev/null || true
	chmod -R u+w "$OBJECTS_DATA_DIR"
}

@test "a read-only file in a versioned bucket is replaced like any other" {
	put_keys unversioned other
	objctl bucket set -q box versioning=enabled
	put_keys versioned
	local key
	for key in unversioned versioned; do
		unprivileged list >/dev/null
		chmod a-w "$OBJECTS_DATA_DIR/box/$key"
		prints "" unprivileged put -q "box/$key" <<<new
		prints new unprivileged get "box/$key"
	done
	prints other unprivileged get box/other
	assert_equal "$(unprivileged list --versions box | wc -l)" 5
	prints "" unprivileged verify -q
}

@test "a logged write into a folder that has become read-only waits, and other keys go on" {
	put_keys dir/k other
	head -c 100K /dev/urandom >large
	unprivileged list >/dev/null
	run ! env FAULT_CALL=sys_rename FAULT_AT=1 "$BUILD/faults/objctl" put -q box/dir/k large
	chmod a-w "$OBJECTS_DATA_DIR/box/dir"
	run -0 --separate-stderr unprivileged get box/other
	assert_said "cannot store box/dir/k: Permission denied"
	prints "" unprivileged put -q box/new <<<new
	fails 6 "its last write is committed, but could not be applied" unprivileged get box/dir/k
	fails 6 "damaged box/dir/k: cannot store box/dir/k: Permission denied" unprivileged verify
	unprivileged gc -q --temp-ttl 0
	chmod u+w "$OBJECTS_DATA_DIR/box/dir"
	unprivileged get box/dir/k | cmp - large
	prints "" unprivileged verify -q
}

immutable_b() {
	put_keys a b c
	chattr +i "$OBJECTS_DATA_DIR/box/b" 2>/dev/null || skip "cannot make a file immutable here"
	fails 1 "the change is committed, but is held up" objctl batch box \
		<<<"$(printf '{"op":"put","key":"%s","data":"new"}\n' a b c)"
	assert_body box/a new
	assert_body box/c new
	fails 6 "box/b is in doubt" objctl get box/b
}

@test "a batch that meets an immutable file commits, and finishes once that is mended" {
	immutable_b
	chattr -i "$OBJECTS_DATA_DIR/box/b"
	assert_body box/b new
	is_sound
}

@test "settle drops a write that is held, and says so" {
	immutable_b
	run -0 --separate-stderr objctl settle box
	assert_said "that write is dropped"
	chattr -i "$OBJECTS_DATA_DIR/box/b"
	assert_body box/b b
}

@test "a held write does not replace a file that was written by hand since" {
	immutable_b
	chattr -i "$OBJECTS_DATA_DIR/box/b"
	sleep 0.02
	echo by-hand >"$OBJECTS_DATA_DIR/box/b"
	verify_names "box/b: a write to it was held up, and may not be its last"
	objctl settle -q box
	assert_body box/b by-hand
	grep -rq new "$(own set-aside)"
}

@test "a held write is kept, and its key stays in doubt, when the notes are removed" {
	immutable_b
	rm -r "$(own doubts)"
	fails 6 "box/b is in doubt" objctl get box/b
	grep -rq new "$(own set-aside)"
}

@test "a symlink gives no way round a doubt" {
	immutable_b
	ln -s b "$OBJECTS_DATA_DIR/box/link"
	fails 6 "is in doubt" objctl get box/link
}
