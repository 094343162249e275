#!/usr/bin/env bats
# Every fuzzer on its seeds, and on mutations of them that FUZZ_SEED fixes. `make fuzz` goes deeper.

load ../support/common

# In memory where possible, since every write to a store is synced.
replay() {
	IN_MEMORY=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d -p "$BATS_TEST_TMPDIR")
	cd "$IN_MEMORY" || return
	"$BUILD/replay" "$1" "$BATS_TEST_DIRNAME/seeds/$1" "$2" "${FUZZ_SEED:-1}" ||
		fail "the input, in base64: $(base64 -w0 input)"
}

teardown() {
	rm -rf "${IN_MEMORY-}"
}

@test "ranges, conditions, dates, numbers and escapes mean what other readers take them to" {
	replay values 2000
}

@test "text files read the same however they were saved" {
	replay text 1000
}

@test "a policy is refused, or rules the same in any order" {
	replay policy 1000
}

@test "no edit to a signed request changes what it means" {
	replay signatures 1000
}

@test "chunks and forms give the bytes that were sent, or fail" {
	replay uploads 400
}

@test "an XML document or a ruleset reads back as it was put" {
	replay xml 300
}

@test "every request gets a well-formed answer, and stays in its bucket" {
	replay routes 150
}

@test "forged attributes, sidecars and uploads change no bytes" {
	replay info 120
}

@test "a forged or damaged log crashes nothing, and stays in its bucket" {
	replay log 80
}

@test "what an archive brings in can be read and exported" {
	replay archive 80
}
