#!/usr/bin/env bats
# One store, worked on by root and by its owner.

load cli

@test "a batch that could not finish is refused before it is logged" {
	((EUID == 0)) || skip "needs root"
	objctl put -q box/a <<<mine
	unprivileged list
	install -d -m 1777 "$OBJECTS_DATA_DIR/box/drop"
	echo theirs >"$OBJECTS_DATA_DIR/box/drop/f"
	fails 1 "line 2: cannot replace another user's file at box/drop/f" unprivileged batch box \
		<<<$'{"op":"delete","key":"a"}\n{"op":"delete","key":"drop/f"}'
	prints mine unprivileged get box/a
}

@test "root, killed at any step, leaves nothing that is not the owner's" {
	((EUID == 0)) || skip "needs root"
	unprivileged list
	local call=0
	until FAULT_AT=$((++call)) "$BUILD/faults/objctl" put -q "box/$call/x" <<<body; do
		assert_equal "$(find "$OBJECTS_DATA_DIR" ! -uid 65534)" ""
		unprivileged list box
	done
	((call > 10))
}
