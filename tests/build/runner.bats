#!/usr/bin/env bats
# tests/run must never let a failure pass.

load ../support/common

# run_suite STATUS LINE...: runs a file of these lines, with none of this run's own variables.
run_suite() {
	printf '%s\n' "${@:2}" >"$BATS_TEST_TMPDIR/suite.bats"
	run "-$1" env -i PATH="${PATH//"$BATS_LIBEXEC":/}" SCRATCH="$BATS_TEST_TMPDIR" \
		EXCEPT="${LEAVE_OUT-}" "$ROOT/tests/run" "$BATS_TEST_TMPDIR"
}

@test "passed, failed and skipped tests are counted apart" {
	run_suite 1 '@test a { true; }' '@test b { false; }' '@test c { skip because; }'
	assert_output --partial "not ok 2 b"
	assert_output --partial "# skip because"
	assert_equal "${lines[-1]}" "1 passed, 1 failed, 1 skipped"
}

@test "a run without failures succeeds" {
	run_suite 0 '@test a { true; }'
	assert_equal "${lines[-1]}" "1 passed, 0 failed"
}

@test "a file that holds no tests fails" {
	run_suite 1 '# nothing'
	assert_equal "${lines[-1]}" "0 passed, 1 failed"
}

@test "a sanitizer's report fails a file whose tests pass" {
	# shellcheck disable=SC2016 # for the inner suite to expand
	run_suite 1 '@test a { echo overflow >"${ASAN_OPTIONS##*log_path=}.123"; }'
	assert_output --partial "# overflow"
	assert_equal "${lines[-1]}" "1 passed, 1 failed"
}

@test "tests keep their files in SCRATCH, and none is left" {
	run_suite 0 "@test a { [[ \$BATS_TEST_TMPDIR == '$BATS_TEST_TMPDIR'/* ]]; mktemp; }"
	assert_equal "$(ls "$BATS_TEST_TMPDIR")" suite.bats
}

@test "EXCEPT leaves files out, and leaving out all of them is a failure" {
	echo '@test a { false; }' >"$BATS_TEST_TMPDIR/unwanted.bats"
	LEAVE_OUT=unwanted run_suite 0 '@test a { true; }'
	assert_equal "${lines[-1]}" "1 passed, 0 failed"
	LEAVE_OUT='unwanted|suite' run_suite 2 '@test a { true; }'
}

@test "no teardown acts on a variable that the caller can set" {
	names=$(grep -rhE --include='*.bats' --include='*.bash' '\b(rm|umount|kill)\b' "$ROOT/tests" |
		grep -oP '\$\{\K\w+(?=-\})' | sort -u)
	[[ $names == *MOUNT* ]]
	for name in $names; do
		declare -x "$name=precious"
		scrub_environment
		assert_equal "$name=${!name-}" "$name="
	done
}
