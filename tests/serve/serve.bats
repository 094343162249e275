#!/usr/bin/env bats
# Starting and stopping `objctl serve`.
# shellcheck disable=SC2030,SC2031 # each test has a shell of its own

load ../support/common
load ../support/server

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export TMPDIR=$BATS_TEST_TMPDIR/tmp
	mkdir "$TMPDIR"
}

teardown() {
	stop_server
	[[ -z ${OPEN-} ]] || rm -r "$OPEN"
}

child_named() {
	pgrep -P "$SERVER_PID" -x "$1"
}

# Both children, and nginx's workers.
descendants() {
	pgrep -P "$SERVER_PID,$(child_named nginx)"
}

assert_all_end() {
	local pid
	(($# >= 3))
	for pid; do
		wait_until has_ended "$pid"
	done
}

# await_exit STATUS
await_exit() {
	local status=0
	wait "$SERVER_PID" || status=$?
	SERVER_PID=
	assert_equal "$status" "$1"
}

port_is_closed() {
	! fetch "$SERVER_URL/livez" &>/dev/null
}

# Leaves an upload half sent on $CONNECTION, once the responder is at work on it.
begin_upload() {
	open_request PUT /v1/default/slow 'Content-Length: 8' 'Connection: close'
	printf half >&"$CONNECTION"
	wait_until test -d "$OBJECTS_DATA_DIR/default"
}

@test "it prints the endpoint, and commands that give working credentials" {
	ADDRESS=127.0.0.1:0 objctl -d "my store" serve >output 2>log 3>&- &
	SERVER_PID=$! SERVER_LOG=log
	wait_until grep -q 'S3 keys' output
	SERVER_URL=$(sed -n "s,^Serving $PWD/my store on ,,p" output)
	TOKEN=$(eval "$(sed -n 's/ *Bearer token: //p' output)") expect 200 GET /v1/buckets
}

@test "SIGTERM and SIGINT stop everything and remove the run-time files" {
	for signal in TERM INT; do
		start_server
		mapfile -t pids < <(descendants)
		assert_equal "$(stat -c %a "$TMPDIR"/objctl-serve.*)" 700
		kill -s $signal "$SERVER_PID"
		await_exit 0
		assert_all_end "${pids[@]}"
		assert_equal "$(ls -A "$TMPDIR")" ""
	done
}

@test "Ctrl-C at a terminal reaches only the supervisor, and the children may write there" {
	run -0 python3 - <<'PYTHON'
import json, os, pty, subprocess, termios
pid, terminal = pty.fork()
if pid == 0:
    modes = termios.tcgetattr(0)
    modes[3] |= termios.TOSTOP
    termios.tcsetattr(0, termios.TCSANOW, modes)
    os.execvp("objctl", ["objctl", "serve", "--json", "--address", "127.0.0.1:0"])
with open(terminal, closefd=False) as lines:
    url = next(json.loads(line)["url"] for line in lines if '"url"' in line)
    subprocess.run(["curl", "-sf", "-m", "20", "-o", "/dev/null", url + "/livez"], check=True)
    for row in subprocess.check_output(["ps", "-o", "pid=,pgid=,sid=,tty=", "--ppid", str(pid)],
                                       text=True).splitlines():
        child, group, session, tty = row.split()
        print(child == group, int(session) == pid, tty)
    os.write(terminal, b"\x03")
    print(os.waitpid(pid, 0)[1])
PYTHON
	assert_output $'True True ?\nTrue True ?\n0'
}

@test "a stop lets an upload finish" {
	start_server
	begin_upload
	kill "$SERVER_PID"
	wait_until port_is_closed
	printf rest >&"$CONNECTION"
	assert_status_line 201
	exec {CONNECTION}>&-
	await_exit 0
	assert_equal "$(objctl get default/slow)" halfrest
}

@test "an upload that outlasts DRAIN_TIMEOUT_SECS is cut off" {
	DRAIN_TIMEOUT_SECS=1 start_server
	begin_upload
	stop_server
	run -3 objctl get default/slow
}

@test "a second signal ends a drain that has no limit" {
	DRAIN_TIMEOUT_SECS=0 start_server
	begin_upload
	kill "$SERVER_PID"
	wait_until port_is_closed
	stop_server
}

@test "SIGKILL leaves no orphan, and the next start removes the files" {
	start_server --address "127.0.0.1:$(free_port)"
	expect 201 PUT /v1/default/k -d kept
	mapfile -t pids < <(descendants)
	kill -KILL "$SERVER_PID"
	await_exit 137
	assert_all_end "${pids[@]}"
	start_server --address "127.0.0.1:$SERVER_PORT"
	expect 200 GET /v1/default/k
	stop_server
	assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "nor does it after root has made a store's files as their owner" {
	((EUID == 0)) || skip "only root can act as another user"
	install -d -o 65534 "$OBJECTS_DATA_DIR"
	start_server
	mapfile -t pids < <(descendants)
	kill -KILL "$SERVER_PID"
	await_exit 137
	assert_all_end "${pids[@]}"
}

@test "when nginx dies, it stops the responder and says why" {
	start_server
	mapfile -t pids < <(descendants)
	kill -KILL "$(child_named nginx)"
	await_exit 1
	grep -q "^objctl: nginx was ended by signal 9" "$SERVER_LOG"
	assert_all_end "${pids[@]}"
}

@test "a taken port gets a plain message, and the server that has it goes on" {
	start_server
	run -1 objctl serve --address "127.0.0.1:$SERVER_PORT"
	assert_line "objctl: cannot listen on 127.0.0.1:$SERVER_PORT: Address already in use"
	expect 200 GET /livez
}

@test "a missing program, file or directory gets a plain message" {
	export ADDRESS=127.0.0.1:0
	run -1 objctl serve --nginx no-such-nginx
	assert_line "objctl: cannot find the program no-such-nginx"
	run -1 objctl serve --nginx false
	assert_line "objctl: nginx exited with status 1"
	OBJECTS_TLS_CERT=/no/cert OBJECTS_TLS_KEY=/no/key run -1 objctl serve
	assert_line "objctl: cannot read /no/cert (OBJECTS_TLS_CERT): No such file or directory"
	cp "$BUILD/objctl" alone
	run -1 env PATH=/usr/bin ./alone serve
	assert_line "objctl: cannot find objctl-fcgi beside objctl or on PATH"
	run -2 objctl serve --address nowhere
	assert_equal "$(ls -A "$TMPDIR")" ""
	TMPDIR=/no/tmp run -1 objctl serve
	assert_line --partial "cannot make a temporary directory in /no/tmp"
}

@test "HTTPS works with data, temporary and key paths of any spelling and length" {
	odd=$PWD/$'a b"c\'d$e;{f}\\g\nh'/$(printf 'long%.0s' {1..60})
	mkdir -p "$odd"
	export SERVER_CA=$odd/cert
	make_certificate "$odd/cert" "$odd/key"
	TMPDIR=$odd OBJECTS_DATA_DIR=$odd/data OBJECTS_TLS_CERT=$odd/cert OBJECTS_TLS_KEY=$odd/key \
		PATH=/usr/bin:/bin start_server
	expect 201 PUT /v1/default/k -d text
	expect 200 GET /v1/default
	assert_reply '.objects[0].url' "https://127.0.0.1:$SERVER_PORT/v1/default/k"
	assert_equal "$(<"$odd/data/default/k")" text
}

@test "it listens on IPv6" {
	grep -qs '^0*1 ' /proc/net/if_inet6 || skip "this machine has no IPv6 loopback"
	start_server --address '[::1]:0'
	assert_equal "$SERVER_URL" "http://[::1]:$SERVER_PORT"
	expect 200 GET /readyz
}

@test "it needs no root" {
	((EUID == 0)) || skip "every other test has shown that"
	# The test's own directory may be out of another user's reach.
	OPEN=$(mktemp -d /tmp/objctl-test.XXXXXX)
	chown 65534 "$OPEN"
	cp "$BUILD/objctl" "$BUILD/objctl-fcgi" "$OPEN"
	TMPDIR=$OPEN setpriv --reuid=65534 --regid=65534 --clear-groups \
		"$OPEN/objctl" -d "$OPEN/data" serve --json --address 127.0.0.1:0 >output 2>log 3>&- &
	SERVER_PID=$! SERVER_LOG=log
	wait_until test -s output
	SERVER_URL=$(jq -r .url output)
	TOKEN=$(objctl -d "$OPEN/data" token) expect 201 PUT /v1/default/k -d text
}
