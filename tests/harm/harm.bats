#!/usr/bin/env bats
# HARM_CASES (a number, or "all") and HARM_SEED make this longer, or different.
# `PYTHONPATH=tests/support python3 -B tests/harm --help` shows how to run one case.

load ../support/common

@test "after a harm to any file, every acknowledged object is right or verify names it" {
	run env PYTHONPATH="$ROOT/tests/support" python3 -B "$BATS_TEST_DIRNAME" \
		--cases "${HARM_CASES:-24}" --jobs "$(nproc)" 3>&-
	assert_success
	assert_output --regexp "^[1-9][0-9]* harms, nothing lost in silence$"
	[[ -z ${HARM_CASES-} ]] || echo "# $output" >&3
}
