#!/usr/bin/env bats
# Sizes, counts and depths, and stalled clients. `make test-limits` runs the slow groups.

load ../support/common

run_group() {
	TMPDIR=$BATS_TEST_TMPDIR PYTHONPATH=$ROOT/tests/support:$ROOT/tests/s3 \
		python3 -B "$BATS_TEST_DIRNAME" "$1" 3>&-
}

setup() {
	(($(ulimit -H -n) >= 4096)) || skip "the limit on descriptors is under 4,096"
}

@test "every size, count and depth is taken at its limit, and refused by name past it" {
	run_group sizes
}

@test "1,000 stalled clients keep nobody else waiting, under a limit of 4,096 descriptors" {
	run_group stalls
}
