#!/usr/bin/env bats
# The server as other programs start it: systemd, spawn-fcgi, and as a user of its own.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	ROOT_TOKEN=$(objctl token)
	export ROOT_TOKEN SERVER_LOG=$PWD/log
}

teardown() {
	stop_nginx
	stop_server
	[[ -z ${OPEN-} ]] || rm -r "$OPEN"
}

# activate SOCKET COMMAND...: the command starts with the first connection.
activate() {
	systemd-socket-activate -l "$1" -E OBJECTS_DATA_DIR -E ASAN_OPTIONS -E UBSAN_OPTIONS \
		${NOTIFY_SOCKET:+-E NOTIFY_SOCKET} "${@:2}" >output 2>log 3>&- &
	SERVER_PID=$!
	wait_until grep -q Listening log
}

round_trip() {
	expect 201 PUT /v1/default/k -d "text $1"
	expect 200 GET /v1/default/k
	assert_body "text $1"
}

@test "socket activation starts the responder" {
	activate "$PWD/fcgi.sock" objctl-fcgi
	start_nginx http --fcgi fcgi.sock
	round_trip 1
	kill -HUP "$SERVER_PID"
	kill -USR1 "$SERVER_PID"
	round_trip 2
}

@test "socket activation starts the supervisor, which tells systemd and leaves the socket" {
	python3 -uc 'if True:
		import socket
		manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
		manager.bind("notify")
		manager.settimeout(20)
		for _ in range(2):
			print(manager.recv(100).decode())' >states 3>&- &
	manager=$!
	wait_until test -S notify
	NOTIFY_SOCKET=$PWD/notify activate "$PWD/fcgi.sock" objctl serve --fcgi "$PWD/fcgi.sock"
	start_nginx http --fcgi fcgi.sock
	round_trip 1
	wait_until test -s states
	objctl reload
	round_trip 2
	stop_server
	wait $manager
	assert_equal "$(<states)" $'READY=1\nSTOPPING=1'
	assert [ -S fcgi.sock ]
}

@test "socket activation can pass the port of the private nginx" {
	SERVER_URL=http://127.0.0.1:$(free_port)
	activate "${SERVER_URL#http://}" objctl serve
	round_trip 1
	wait_until grep -q "on $SERVER_URL\$" output
}

@test "spawn-fcgi starts the responder" {
	spawn-fcgi -n -s fcgi.sock -- "$BUILD/objctl-fcgi" 2>log 3>&- &
	SERVER_PID=$!
	wait_until grep -q serving log
	start_nginx http --fcgi fcgi.sock
	round_trip 1
}

@test "over TCP, only the web servers in FCGI_WEB_SERVER_ADDRS are answered" {
	local socket
	socket=127.0.0.1:$(free_port)
	FCGI_WEB_SERVER_ADDRS=127.0.0.2,::1 launch_server --fcgi "$socket"
	start_nginx http --fcgi "$socket"
	expect 502 PUT /v1/default/k -d text
	assert_equal "$(grep -c 'from 127.0.0.1, which is not in FCGI_WEB_SERVER_ADDRS' "$SERVER_LOG")" 1
	stop_server
	FCGI_WEB_SERVER_ADDRS='127.0.0.2, 127.0.0.1' launch_server --fcgi "$socket"
	expect 404 GET /v1/default/k
	round_trip 1
}

@test "FCGI_WEB_SERVER_ADDRS must hold addresses, and leaves a Unix socket alone" {
	for bad in localhost 127.0.0.256 127.0.0.1:80 ""; do
		FCGI_WEB_SERVER_ADDRS=127.0.0.1,$bad run -2 timeout 20 objctl-fcgi "$PWD/fcgi.sock"
		assert_output --partial "FCGI_WEB_SERVER_ADDRS has \"$bad\", which is not an IP address"
	done
	FCGI_WEB_SERVER_ADDRS=127.0.0.2 launch_server --fcgi "$PWD/fcgi.sock"
	start_nginx http --fcgi fcgi.sock
	round_trip 1
}

@test "a launcher may close standard output and error, as FastCGI specifies" {
	objctl-fcgi "$PWD/fcgi.sock" <&- >&- 2>&- 3>&- &
	SERVER_PID=$!
	start_nginx http --fcgi fcgi.sock
	wait_until fetch --fail -o /dev/null "$SERVER_URL/livez" 2>/dev/null
	round_trip 1
	assert_equal "$(readlink "/proc/$SERVER_PID/fd/"{0,1,2} | xargs)" "/dev/null /dev/null /dev/null"
}

@test "root's commands share a store with an unprivileged responder" {
	((EUID == 0)) || skip "only root can act as another user"
	OPEN=$(mktemp -d /tmp/objctl-test.XXXXXX)
	chown 65534:65534 "$OPEN"
	cp "$BUILD/objctl" "$BUILD/objctl-fcgi" "$OPEN"
	export OBJECTS_DATA_DIR=$OPEN
	ROOT_TOKEN=$(objctl token)
	(umask 077 && objctl put -p nightly/a/b <<<"from cron")
	setpriv --reuid=65534 --regid=65534 --clear-groups \
		"$OPEN/objctl" serve --fcgi "$OPEN/fcgi.sock" >output 2>log 3>&- &
	SERVER_PID=$!
	wait_until test -s output
	start_nginx http --fcgi "$OPEN/fcgi.sock"

	expect 200 GET /v1/nightly/a/b
	assert_body "from cron"
	expect 201 PUT /v1/nightly/a/c -d "from the web"
	assert_equal "$(objctl get nightly/a/c)" "from the web"
	(umask 077 && objctl append nightly/d/log <<<one && objctl gc -q && objctl reconcile -q)
	objctl reload
	expect 200 POST '/v1/nightly/d/log?append' -d two
	expect 204 DELETE /v1/nightly/a/b
	assert_equal "$(find "$OPEN/nightly" "$OPEN/.objctl" ! -user 65534)" ""
}
