#!/usr/bin/env bats
# Replacing the responder while the server runs: on request, and after a crash.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load ../support/common
load ../support/server

# The server runs from a directory of the test's own, where the program can be replaced.
setup() {
	cd "$BATS_TEST_TMPDIR" || return
	REAL=$BUILD
	mkdir bin
	ln -s "$REAL/objctl" "$REAL/objctl-fcgi" bin
	BUILD=$PWD/bin
}

teardown() {
	stop_nginx
	stop_server
	[[ -z ${OPEN-} ]] || rm -r "$OPEN"
}

# install_responder SHELL_COMMANDS
install_responder() {
	printf '#!/bin/sh\n%s\n' "$1" >next
	chmod +x next
	mv next bin/objctl-fcgi
}

responders() {
	pgrep -P "$SERVER_PID" -x objctl-fcgi
}

# has_one_responder [NOT_THIS_ONE]
has_one_responder() {
	[[ $(responders) =~ ^[0-9]+$ && ${BASH_REMATCH[0]} != "${1-}" ]]
}

# under_load TIMES STATUS: so many reloads end with that status, and no request fails.
under_load() {
	DRAINED=$(responders)
	run -0 --separate-stderr python3 "$BATS_TEST_DIRNAME/under_load.py" "$1" objctl reload -q
	assert_output "$(yes "status $2" | head -n "$1")"
}

@test "twenty reloads under load, with a slow upload in flight, fail no request" {
	DRAIN_TIMEOUT_SECS=0 start_server
	under_load "${RELOADS:-20}" 0
	wait_until has_one_responder "$DRAINED"
	# The doctor rightly warns of a store in /dev/shm.
	run -0 jq -r 'select(.level == "error" or .level == "warn") | select(.message | contains("storage: memory") | not)' "$SERVER_LOG"
	assert_output ""
}

@test "nor do reloads behind another nginx, over TCP" {
	DRAIN_TIMEOUT_SECS=0 launch_server --fcgi 127.0.0.1:0
	start_nginx http --fcgi "$(jq -r .socket "${SERVER_DIR:?}/announcement")"
	under_load "${RELOADS:-5}" 0
	wait_until has_one_responder "$DRAINED"
}

@test "nor does a reload to a broken program, which says why" {
	start_server
	install_responder 'echo "libgone.so.1: cannot open shared object file" >&2; exit 127'
	under_load 3 1
	assert_equal "${stderr_lines[0]-}" "objctl: cannot reload, so the old responder goes on: objctl-fcgi exited with status 127: libgone.so.1: cannot open shared object file"
	assert_equal "$(responders)" "$DRAINED"
}

@test "a program that is missing, is no program, crashes or just exits changes nothing" {
	start_server
	before=$(responders)
	install_responder "kill -KILL \$\$"
	run -1 objctl reload
	assert_output --partial "objctl-fcgi was ended by signal 9"
	install_responder 'exit 0'
	run -1 objctl reload
	assert_output --partial "objctl-fcgi exited with status 0"
	install_responder 'exec sleep 60 2>&-'
	run -1 objctl reload
	assert_output --partial "objctl-fcgi started, but did not become ready"
	head -c 100 /dev/zero >bin/objctl-fcgi
	run -1 objctl reload
	assert_output --partial "cannot run $PWD/bin/objctl-fcgi: Exec format error"
	rm bin/objctl-fcgi
	run -1 objctl reload
	assert_output --partial "No such file or directory"
	assert_equal "$(responders)" "$before"
	expect 200 GET /readyz
}

@test "a reload runs the program now on disk, and reads the config file again" {
	start_server
	expect 201 PUT /v1/default/k -d text
	echo LOG_LEVEL=loud >"$OBJECTS_DATA_DIR/.objctl/config"
	kill -HUP "$SERVER_PID"
	wait_until grep -q 'cannot reload.*LOG_LEVEL' "$SERVER_LOG"

	echo OBJECTS_URL=http://new.test >"$OBJECTS_DATA_DIR/.objctl/config"
	install_responder "touch '$PWD/ran'; exec '$REAL/objctl-fcgi'"
	before=$(responders)
	ln -s "$OBJECTS_DATA_DIR" alias
	run -0 objctl -d alias reload --json
	assert_output "{\"pid\":$SERVER_PID,\"version\":\"$(objctl -V | cut -d' ' -f2)\",\"reloads\":1}"
	assert [ -e ran ]
	wait_until has_one_responder "$before"
	expect 200 GET /v1/default
	assert_reply '.objects[0].url' http://new.test/v1/default/k
}

@test "SIGHUP reloads, and an old responder has DRAIN_TIMEOUT_SECS to finish" {
	DRAIN_TIMEOUT_SECS=1 start_server
	before=$(responders)
	open_request PUT /v1/default/slow 'Content-Length: 4'
	wait_until test -d "$OBJECTS_DATA_DIR/default"
	kill -HUP "$SERVER_PID"
	wait_until has_one_responder "$before"
	assert_status_line 502
	run -3 objctl get default/slow
	expect 200 GET /readyz
}

@test "a reload takes up a renewed certificate" {
	export SERVER_CA=$PWD/cert
	make_certificate cert key
	OBJECTS_TLS_CERT=cert OBJECTS_TLS_KEY=key start_server
	make_certificate cert key
	run -60 fetch "$SERVER_URL/livez"
	objctl reload
	expect 200 GET /livez
}

# reload_fails CAUSE: and the server still has the certificate that it started with.
reload_fails() {
	run -1 objctl reload
	assert_output --partial "only the responder was reloaded: nginx keeps its old"
	assert_output --partial "$1"
	expect 200 GET /livez
}

@test "a reload fails, and says why, for as long as nginx cannot use the certificate" {
	export SERVER_CA=$PWD/first
	make_certificate cert key
	cp cert first
	OBJECTS_TLS_CERT=cert OBJECTS_TLS_KEY=key start_server
	make_certificate cert new-key
	reload_fails "the key $PWD/key does not match the certificate $PWD/cert"
	openssl genpkey -algorithm ed25519 -out key
	reload_fails "does not match the certificate"
	openssl pkey -in new-key -aes128 -passout pass:secret -out key
	reload_fails "cannot load certificate key"
	rm key
	reload_fails "No such file or directory"
	mv new-key key
	mv cert second
	head -c 200 second >cert
	reload_fails "cannot load certificate"
	reload_fails "cannot load certificate"
	cp second cert
	objctl reload
	SERVER_CA=second expect 200 GET /livez
}

@test "a reload fails if the config file has settings for nginx that take a restart" {
	mkdir -p "$OBJECTS_DATA_DIR/.objctl"
	config=$OBJECTS_DATA_DIR/.objctl/config
	echo ADDRESS=127.0.0.1:0 >"$config"
	launch_server
	SERVER_URL=$(jq -r .url "$SERVER_DIR/announcement")
	printf '%s\n' OBJECTS_TLS_CERT=cert OBJECTS_TLS_KEY=key >>"$config"
	reload_fails "OBJECTS_TLS_CERT has changed, which takes a restart"
	echo ADDRESS=127.0.0.2:0 >"$config"
	reload_fails "ADDRESS has changed"
	echo ADDRESS=127.0.0.1:0 >"$config"
	objctl reload
}

@test "the server does not start with a key of another type than its certificate" {
	make_certificate cert key
	openssl genpkey -algorithm ed25519 -out key
	OBJECTS_TLS_CERT=cert OBJECTS_TLS_KEY=key run -1 timeout 20 objctl serve --address 127.0.0.1:0
	assert_output --partial "does not match the certificate"
}

@test "a responder that crashes is restarted, though the program on disk is broken" {
	start_server
	expect 201 PUT /v1/default/k -d kept
	for round in sound broken broken; do
		if [[ $round == broken ]]; then
			install_responder 'exit 1'
			# A responder answers before the supervisor has taken it on, and a reload after.
			run -1 objctl reload
		fi
		before=$(responders)
		kill -KILL "$before"
		wait_until has_one_responder "$before"
		expect 200 GET /v1/default/k
		assert_body kept
	done
	assert_equal "$(grep -c 'ended by signal 9 (Killed); restarting it' "$SERVER_LOG")" 3
}

@test "a request during which the responder crashes is not sent again" {
	objctl put default/log <<<first
	install_responder "[ -e '$PWD/died' ] || export FAULT_CALL=sys_set_attribute FAULT_AT=1
		FAULT_NOTE='$PWD/died' exec '$REAL/faults/objctl-fcgi'"
	start_server
	# nginx tries again only if the connection that broke was a kept one.
	run -0 fetch -o /dev/null "$SERVER_URL/livez" --next -so /dev/null -w '%{http_code}' -X PUT \
		-H "Authorization: Bearer $ROOT_TOKEN" -d second "$SERVER_URL/v1/default/log?append"
	assert_equal "$(objctl get default/log)" $'first\nsecond'
	assert_output 502
}

@test "a reload that is suspended and continued still gets its answer" {
	start_server
	kill -STOP "$SERVER_PID"
	objctl reload -q 3>&- &
	wait_until grep -q '^State:.S' "/proc/$!/status"
	kill -STOP $!
	wait_until grep -q '^State:.T' "/proc/$!/status"
	kill -CONT $! "$SERVER_PID"
	wait $!
}

@test "reload finds every server of its store, and no other" {
	run -1 objctl reload
	assert_line "objctl: no 'objctl serve' is running for $OBJECTS_DATA_DIR"
	launch_server --fcgi first.sock
	first=$SERVER_PID
	launch_server --fcgi second.sock
	run objctl reload
	SERVER_PID=$first stop_server
	assert_success
	assert_line --index 0 --partial "Reloaded: server $first now runs objctl-fcgi"
	assert_line --index 1 --partial "Reloaded: server $SERVER_PID now runs objctl-fcgi"
	objctl reload
	run -1 objctl -d . reload
}

@test "another user may not reload" {
	((EUID == 0)) || skip "only root can act as another user"
	OPEN=$(mktemp -d /tmp/objctl-test.XXXXXX)
	chmod 755 "$OPEN"
	cp "$REAL/objctl" "$OPEN"
	export OBJECTS_DATA_DIR=$OPEN/data
	launch_server --fcgi fcgi.sock
	run -1 setpriv --reuid=65534 --regid=65534 --clear-groups "$OPEN/objctl" reload
	assert_output "objctl: only root and the server's user may reload it"
}
