#!/usr/bin/env bats
# Every fuzzer on its seeds, and on mutations of them that FUZZ_SEED fixes. `make fuzz` goes deeper.

load ../support/common

# In memory where possible, since every write to a store is synced.
replay() {
	scratch=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d -p "$BATS_TEST_TMPDIR")
	cd "$scratch" || return
	"$BUILD/replay" "$1" "$BATS_TEST_DIRNAME/seeds/$1" "$2" "${FUZZ_SEED:-1}" ||
		fail "the input, in base64: $(base64 -w0 input)"
}

teardown() {
	rm -rf "${scratch-}"
}

@test "ranges, conditions, dates, numbers and escapes mean what other readers take them to" {
	replay values 4000
}

@test "a policy is refused, or rules the same in any order" {
	replay policy 2000
}
