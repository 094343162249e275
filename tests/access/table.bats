#!/usr/bin/env bats
# Every route of both APIs against every kind of caller.

load ../support/file_server

@test "every route admits exactly the callers that have its action" {
	python3 -IS "$BATS_TEST_DIRNAME/table.py" private
}

@test "a policy that denies everything closes every route to all but root" {
	python3 -IS "$BATS_TEST_DIRNAME/table.py" denied
}
