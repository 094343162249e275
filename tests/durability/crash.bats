#!/usr/bin/env bats
# CRASH_ROUNDS and CRASH_SEED make these longer, or different.

load ../support/common

# A process that is killed during its leak check would report that.
export ASAN_OPTIONS=${ASAN_OPTIONS-}:detect_leaks=0

# crash ROUNDS [OPTION...]: see crash.py.
crash() {
	local scratch
	scratch=$(mktemp -d "$BATS_TEST_TMPDIR/XXXX")
	run env PYTHONPATH="$ROOT/tests/support" python3 -B "$BATS_TEST_DIRNAME/crash.py" \
		--rounds "$1" --seed "${CRASH_SEED:-1}" "${@:2}" "$scratch" 3>&-
	((status != 77)) || skip "$output"
	assert_success
	assert_output --regexp "^$1 crashes, [1-9][0-9]+ acknowledged changes, none lost$"
	[[ -z ${CRASH_ROUNDS-} ]] || echo "# $output" >&3
}

# cut_power_on KIND ROUNDS: so many times under load, and then right after commands. See disks.py.
cut_power_on() {
	local rounds=${CRASH_ROUNDS:-$2}
	((rounds == 0)) || crash "$rounds" --power-cut "$1"
	crash 1 --power-cut "$1" --tree
}

@test "SIGKILL at random loses no acknowledged change and tears no object" {
	crash "${CRASH_ROUNDS:-8}"
}

@test "a power cut on ext4 loses no acknowledged change and tears no object" {
	cut_power_on ext4 8
}

@test "a power cut on XFS loses no acknowledged change and tears no object" {
	cut_power_on xfs 8
}

@test "a power cut on ext3 loses no acknowledged change and tears no object" {
	cut_power_on ext3 0
}

@test "a power cut on journalless ext4 loses no acknowledged change and tears no object" {
	cut_power_on ext4-without-journal 0
}

@test "a power cut on Btrfs loses no acknowledged change and tears no object" {
	cut_power_on btrfs 0
}

@test "a power cut on overlayfs loses no acknowledged change and tears no object" {
	cut_power_on overlay 0
}

@test "a power cut on mergerfs loses no acknowledged change and tears no object" {
	cut_power_on mergerfs 0
}

@test "a power cut on a mergerfs pool loses no acknowledged change and tears no object" {
	cut_power_on mergerfs-pool 3
}

@test "a power cut on a mergerfs that hides its branches loses no acknowledged change and tears no object" {
	cut_power_on mergerfs-opaque 0
}

@test "a power cut on bindfs loses no acknowledged change and tears no object" {
	cut_power_on bindfs 0
}

@test "a power cut on ntfs-3g loses no acknowledged change and tears no object" {
	cut_power_on ntfs-3g 0
}

@test "a power cut on exfat-fuse loses no acknowledged change and tears no object" {
	cut_power_on exfat-fuse 0
}
