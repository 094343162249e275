#!/usr/bin/env bats
# CRASH_ROUNDS and CRASH_SEED make these longer, or different.

load ../support/common
load ../support/mounts

# A process that is killed during its leak check would report that.
export ASAN_OPTIONS=${ASAN_OPTIONS-}:detect_leaks=0

# crash [OPTION...]: see crash.py.
crash() {
	local rounds=${CRASH_ROUNDS:-8}
	run env PYTHONPATH="$ROOT/tests/support" python3 -B "$BATS_TEST_DIRNAME/crash.py" \
		--rounds "$rounds" --seed "${CRASH_SEED:-1}" "$@" "$BATS_TEST_TMPDIR" 3>&-
	assert_success
	assert_output --regexp "^$rounds crashes, [1-9][0-9]+ acknowledged changes, none lost$"
	[[ -z ${CRASH_ROUNDS-} ]] || echo "# $output" >&3
}

cut_power_on() {
	mount_scratch "$1" 300M
	unmount_scratch
	crash --power-cut "$1"
}

@test "SIGKILL at random loses no acknowledged change and tears no object" {
	crash
}

@test "a power cut on ext4 loses no acknowledged change and tears no object" {
	cut_power_on ext4
}

@test "a power cut on XFS loses no acknowledged change and tears no object" {
	cut_power_on xfs
}
