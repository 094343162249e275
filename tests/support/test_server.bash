# shellcheck shell=bash
# All the set-up of a file whose tests each start a server: `load ../support/test_server`.
# A test begins in an empty directory, and its server is stopped after it.

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	stop_server
}
