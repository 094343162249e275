# shellcheck shell=bash
# All the set-up of a file whose tests share one server: `load ../support/file_server`.

load ../support/common
load ../support/server

setup_file() {
	start_server
}

teardown_file() {
	stop_server
}
