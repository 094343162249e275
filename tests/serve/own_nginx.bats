#!/usr/bin/env bats
# The responder alone, behind an nginx that was configured by `objctl nginx-conf`.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	stop_nginx
	stop_server
}

round_trip() {
	local page='<!--# echo var="uri" -->'
	expect 201 PUT /v1/default/x//y/../z --data-raw "$page" -H 'Content-Type: text/html'
	expect 200 GET /v1/default/x//y/../z -H 'Accept-Encoding: gzip'
	assert_body "$page"
	assert_header Content-Type text/html
	assert_header Cache-Control ""
	refused 404 object_not_found GET /v1/default/x/z
}

@test "the site serves objects unaltered, through a socket with an awkward path" {
	socket=$'a "b\\c$d;.sock'
	launch_server --fcgi "$socket"
	start_nginx http --fcgi "$socket"
	round_trip
	stop_server
	assert [ ! -e "$socket" ]
	TOKEN='' expect 502 GET '/default/k?X-Amz-Signature=5ecre7'
	refute grep 5ecre7 "${NGINX_DIR:?}"/{access,error,stderr}.log
}

@test "the site speaks HTTPS, and reaches the responder over TCP" {
	SERVER_CA="$PWD/my cert"
	make_certificate "$SERVER_CA" key
	launch_server --fcgi 127.0.0.1:0
	OBJECTS_TLS_CERT=$SERVER_CA OBJECTS_TLS_KEY=key \
		start_nginx https --fcgi "$(jq -r .socket "${SERVER_DIR:?}/announcement")"
	round_trip
}

@test "objctl-fcgi takes over a dead one's socket, and drains on SIGTERM" {
	objctl-fcgi fcgi.sock 2>log 3>&- &
	wait_until grep -q serving log
	kill -KILL $!
	wait $! || true
	rm log
	objctl-fcgi fcgi.sock 2>log 3>&- &
	ROOT_TOKEN=$(objctl token)
	export ROOT_TOKEN SERVER_PID=$! SERVER_LOG=log
	wait_until grep -q serving log
	start_nginx http --fcgi fcgi.sock

	open_request PUT /v1/default/slow 'Content-Length: 4'
	wait_until test -d "$OBJECTS_DATA_DIR/default"
	kill "$SERVER_PID"
	wait_until grep -q stopping log
	printf rest >&"$CONNECTION"
	assert_status_line 201
	wait "$SERVER_PID"
	SERVER_PID=
}

@test "the responder cuts off a request that outlasts DRAIN_TIMEOUT_SECS" {
	DRAIN_TIMEOUT_SECS=1 launch_server --fcgi fcgi.sock
	start_nginx http --fcgi fcgi.sock
	open_request PUT /v1/default/slow 'Content-Length: 4'
	wait_until test -d "$OBJECTS_DATA_DIR/default"
	stop_server
	grep -q 'cutting off' "$SERVER_LOG"
	run -3 objctl get default/slow
}

@test "a socket in use, or a file in its place, is left alone" {
	launch_server --fcgi fcgi.sock
	run -1 objctl serve --fcgi fcgi.sock
	assert_line "objctl: cannot listen on fcgi.sock: Address already in use"
	assert_equal "$(stat -c %A fcgi.sock)" srw-rw-rw-
	echo precious >file
	run -1 objctl serve --fcgi file
	assert_equal "$(<file)" precious
}

@test "nginx-conf names the site, and refuses what nginx would misread" {
	OBJECTS_DOMAIN=objects.test run -0 objctl nginx-conf
	assert_line $'\tserver_name ".objects.test";'
	assert_line $'\tlisten 127.0.0.1:9000;'
	assert_line $'\tserver "unix:/run/objctl/fcgi.sock";'
	# shellcheck disable=SC2016 # a dollar sign in a path
	OBJECTS_TLS_CERT='/a/$host' OBJECTS_TLS_KEY=/key run -2 objctl nginx-conf
	run -2 objctl nginx-conf --address 127.0.0.1:0
	assert [ ! -e "$OBJECTS_DATA_DIR" ]
}
