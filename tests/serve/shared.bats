#!/usr/bin/env bats
# OBJECTS_SHARED on a local directory, and the balancer. tests/cluster has the real filesystem.

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export OBJECTS_SHARED=1 XDG_CACHE_HOME=$PWD/cache
	gateways=()
}

teardown() {
	stop_nginx
	for SERVER_PID in "${gateways[@]}"; do
		stop_server
	done
}

start_gateway() {
	OBJECTS_INDEX_DIR=$PWD/index-$1 ACCESS_LOG=$PWD/$1.log launch_server --fcgi "$1.sock"
	gateways+=("$SERVER_PID")
}

# The gateways whose logs have the text.
served_by() {
	grep -l -- "$1" one.log two.log | xargs
}

has_served() {
	[[ $(cat one.log two.log | grep -c -- "$1") == "$2" ]]
}

@test "a shared store keeps its indexes out of the data directory" {
	objctl put -q default/key <<<body
	assert_equal "$(objctl list default)" "$(OBJECTS_INDEX_DIR=other objctl list default)"
	assert [ -e cache/objctl/*/default.db ]
	assert [ -e other/default.db ]
	assert_equal "$(find "$OBJECTS_DATA_DIR" -name '*.db*')" ""
	run -2 env -u HOME -u XDG_CACHE_HOME objctl list default
	assert_output --partial "set OBJECTS_INDEX_DIR to a directory on a local disk"
	run -2 env OBJECTS_SHARED=several objctl list default
	assert_output --partial "OBJECTS_SHARED, from the environment, must be"
}

@test "the balancer sends each bucket to one gateway, however it is named" {
	export OBJECTS_DOMAIN=objects.test
	start_gateway one
	start_gateway two
	start_nginx http --gateway one.sock --gateway two.sock
	for bucket in bucket-{a..x}-end; do
		fetch -o /dev/null "$SERVER_URL/v1/$bucket/key" -o /dev/null "$SERVER_URL/$bucket?acl" \
			--next -so /dev/null -H "Host: $bucket.objects.test" "$SERVER_URL/$bucket-key"
	done
	wait_until has_served bucket- 72
	routes=$(for bucket in bucket-{a..x}-end; do served_by "$bucket"; done | sort -u)
	assert_equal "$routes" $'one.log\ntwo.log'
}

@test "the balancer passes over a gateway that is gone" {
	start_gateway one
	start_nginx http --gateway gone.sock --gateway one.sock
	codes=$(fetch -w '%{stderr}%{http_code}\n' "$SERVER_URL"/v1/bucket-{a..x}/key 2>&1 >/dev/null)
	assert_equal "$(grep -c 401 <<<"$codes" | sed 's/24/23/')" 23
}

@test "--gateway takes addresses and paths, and goes with neither --fcgi nor --cgi" {
	run -0 objctl nginx-conf --gateway 127.0.0.2:9001 --gateway '[::1]:9001' --gateway './a "b'
	assert_line $'\tserver "127.0.0.2:9001";'
	assert_line $'\tserver "[::1]:9001";'
	assert_line $'\tserver "unix:'"$PWD"'/./a \"b";'
	run -2 objctl nginx-conf --gateway 127.0.0.2:9001 --cgi
	run -2 objctl nginx-conf --gateway 127.0.0.2:9001 --fcgi socket
}
