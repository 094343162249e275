#!/usr/bin/env bats
# The findings of `objctl doctor`, in the server's log and over HTTP.

load ../support/test_server

logged() {
	jq -r 'select(.message | startswith("doctor")) | "\(.level) \(.message)"' "$SERVER_LOG"
}

@test "after the README's example, neither the log nor the command has a note or a risk" {
	umask 022
	LOG_LEVEL=debug start_server
	echo hello | objctl put -p notes/hello.txt
	TOKEN=$(objctl token notes) expect 200 GET /v1/notes/hello.txt
	wait_until grep -q 'doctor: ok: buckets' "$SERVER_LOG"
	wait_until grep -q 'doctor: ok: nginx' "$SERVER_LOG"
	assert_equal "$(logged | grep -v '^debug doctor: ok: ')" ""
	grep -q 'only this host can reach 127.0.0.1:0' "$SERVER_LOG"
	run -0 objctl doctor
	assert_line --regexp '^[0-9]+ ok, 0 notes, 0 risks$'
}

@test "serve logs notes and risks, and starts all the same" {
	umask 022
	objctl bucket create -q box
	objctl safe-mode -q on
	chmod 777 "$OBJECTS_DATA_DIR/box"
	start_server
	wait_until grep -q 'doctor: risk' "$SERVER_LOG"
	run logged
	assert_equal "${#lines[@]}" 2
	assert_line --partial "info doctor: note: safe-mode: .objctl/safe-mode: "
	assert_line --partial "warn doctor: risk: permissions: box: every user can write it (user $EUID, mode 777) ($OBJECTS_DATA_DIR/box); remedy: run chmod"
}

@test "serve says that nginx is too old when it does not start" {
	printf '#!/bin/sh\necho "nginx version: nginx/1.18.0" >&2\nexit 1\n' >nginx
	chmod +x nginx
	run -1 objctl serve --address 127.0.0.1:0 --nginx ./nginx
	assert_output --partial "doctor: note: nginx: nginx: version 1.18.0 can run the site"
}

@test "the route gives root the command's findings, without a path" {
	umask 022
	start_server
	objctl bucket create -q box
	expect 200 GET /v1/_admin/doctor
	assert_reply .level ok
	echo LOG_LEVEL=loud >"$OBJECTS_DATA_DIR/.objctl/config"
	echo quota=lots >"$OBJECTS_DATA_DIR/box/.objctl/config"
	expect 200 GET '/v1/_admin/doctor?bucket=box'
	assert_reply '[.level, (.findings[] | select(.level == "risk") | .subject, .damage)]' \
		'["risk",".objctl/config",false,"box",true]'
	assert_reply '.findings[] | select(.level == "risk")' "$(objctl doctor -q --json | jq -c 'del(.path)')"
	refute grep -F "$OBJECTS_DATA_DIR" "$BODY"
}

@test "the route refuses all but root, and a bucket that does not exist" {
	start_server
	objctl bucket create -q box
	TOKEN='' expect 401 GET /v1/_admin/doctor
	TOKEN=$(objctl token box) expect 401 GET '/v1/_admin/doctor?bucket=box'
	expect 404 GET '/v1/_admin/doctor?bucket=missing'
	expect 400 GET '/v1/_admin/doctor?bucket=..'
}
