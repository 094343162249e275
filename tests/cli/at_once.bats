#!/usr/bin/env bats
# Commands that change different parts of one document at the same time.

load ../support/common

setup() {
	objctl -q bucket create box
}

# at_once COMMAND... -- OPERAND...: one run of the command for each operand. Their storage calls
# are slowed down, so that they overlap.
at_once() {
	local command=() operand pids=() pid
	while [[ $1 != -- ]]; do
		command+=("$1") && shift
	done
	for operand in "${@:2}"; do
		FAULT_JITTER=1 "$BUILD/faults/objctl" -q "${command[@]}" "$operand" &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
}

@test "tags that are set on a bucket at once all stay" {
	at_once tag set box -- tag{10..29}=x
	assert_equal "$(objctl tag list box)" "$(printf '%s\n' tag{10..29}=x)"
}

@test "public access blocks that are set at once all stay" {
	local value
	for value in true false true; do
		at_once access set box -- {{block,ignore}_public_acls,block_public_policy,restrict_public_buckets}=$value
		assert_equal "$(objctl access show box | grep -c "_public_.*$value")" 4
	done
}
