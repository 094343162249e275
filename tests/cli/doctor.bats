#!/usr/bin/env bats
# objctl doctor.

load cli
load ../support/mounts

setup() {
	umask 022
	mkdir "$BATS_TEST_TMPDIR/work"
	cd "$BATS_TEST_TMPDIR/work" || return
	make_bucket box
	DATA=$OBJECTS_DATA_DIR
}

teardown() {
	unmount_scratch
}

# usage: finds STATUS ["LEVEL CHECK SUBJECT"]...: exactly these notes and risks, each with a remedy.
# DOCTOR is the command, if not "objctl doctor". The findings are left in the file "findings".
finds() {
	local status=0
	${DOCTOR:-objctl doctor} --json >findings 2>errors || status=$?
	assert_equal "$(jq -r 'select(.level != "ok") | "\(.level) \(.check) \(.subject)" +
		if .remedy then "" else " without a remedy" end' findings)" "$(printf '%s\n' "${@:2}")"
	assert_equal "$status$(<errors)" "$1"
}

says() {
	[[ $(jq -r 'select(.level != "ok").message' findings) == *"$1"* ]] || fail "$(<findings)"
}

portrait() {
	find "$@" -printf '%p %i %s %m %U %T@ %C@\n' | sort
}

# usage: certificate FROM UNTIL, as date(1) takes them.
certificate() {
	printf '%s\n' [ca] default_ca=ca database=index new_certs_dir=. rand_serial=yes policy=any \
		default_md=sha256 [any] commonName=supplied >ca.conf
	: >index
	openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost \
		-keyout key.pem -out request.pem 2>/dev/null
	openssl ca -batch -config ca.conf -selfsign -keyfile key.pem -in request.pem -out cert.pem \
		-startdate "$(date -ud "$1" +%Y%m%d%H%M%SZ)" -enddate "$(date -ud "$2" +%Y%m%d%H%M%SZ)" 2>/dev/null
	export OBJECTS_TLS_CERT=cert.pem OBJECTS_TLS_KEY=key.pem
}

# usage: fake_nginx OUTPUT
fake_nginx() {
	printf '#!/bin/sh\necho "%s" >&2\n' "$1" >nginx
	chmod +x nginx
	DOCTOR="objctl doctor --nginx ./nginx"
}

@test "a store in use has no note and no risk, for root or its owner" {
	objctl bucket create -q packed pack_below=1K versioning=enabled
	for key in box/a box/a/b packed/k packed/k; do
		objctl put -q "$key" <<<body
	done
	objctl user add ann >/dev/null
	objctl token >/dev/null
	finds 0
	DOCTOR="unprivileged doctor" finds 0
	finds 0
	prints "" objctl doctor -q
	run -0 objctl doctor
	assert_line "ok    buckets     OBJECTS_DATA_DIR: 2 of 2 buckets passed every check"
	assert_line --regexp '^[0-9]+ ok, 0 notes, 0 risks$'
}

@test "it changes nothing: no token, no .objctl, no index and no recovery" {
	mkdir "$DATA/by-hand"
	FAULT_CALL=sys_rename FAULT_AT=1 run -137 "$BUILD/faults/objctl" put box/k <<<body
	rm "$DATA"/box/.objctl/index.db*
	before=$(portrait "$DATA")
	OBJECTS_INDEX_DIR=indexes finds 0
	objctl doctor -q by-hand
	objctl doctor -q default
	assert_equal "$(portrait "$DATA")" "$before"
	assert [ ! -e indexes ]
}

@test "a missing data directory and an empty mount point are risks, and stay as they are" {
	export OBJECTS_DATA_DIR=$PWD/disk/store
	finds 1 "risk data-dir OBJECTS_DATA_DIR"
	says "it does not exist"
	assert [ ! -e disk ]
	mkdir -p disk/store/lost+found
	DOCTOR="objctl doctor box" finds 1 "risk data-dir OBJECTS_DATA_DIR"
	says "its disk is not mounted"
	mkdir disk/store/photos
	finds 0 "note data-dir OBJECTS_DATA_DIR"
	assert_equal "$(find disk/store -mindepth 1 -printf '%P\n' | sort | xargs)" "lost+found photos"
	OBJECTS_DATA_DIR=findings finds 1 "risk data-dir OBJECTS_DATA_DIR"
}

@test "-q prints only risks, each with its path and remedy" {
	objctl token >/dev/null
	objctl safe-mode -q on
	chmod 644 "$DATA/.objctl/root-token"
	run -1 --separate-stderr objctl doctor -q
	assert_output - <<-END
		risk  secrets     .objctl/root-token: it holds a secret, and every user can read it (mode 644)
		                  path: $DATA/.objctl/root-token
		                  remedy: run chmod 600 on it; if it may have been read, \`objctl token --rotate\`
	END
	run -1 objctl doctor -q --json
	assert_equal "$(jq -c '[.level, .path, .damage]' <<<"$output")" "[\"risk\",\"$DATA/.objctl/root-token\",false]"
}

@test "with BUCKET it shows each check of that one, and looks at no other" {
	mkdir -m 777 "$DATA/other"
	run -0 objctl -d "$DATA" doctor s3://box
	assert_line "ok    settings    box: its settings are valid"
	fails 3 "the bucket missing does not exist" objctl doctor missing
	assert_output ""
	fails 2 "not a valid bucket name" objctl doctor No_Such
}

@test "secrets that others can read" {
	objctl user add ann >/dev/null
	objctl token >/dev/null
	echo LOG_LEVEL=warn >"$DATA/.objctl/config"
	finds 0
	echo OBJECTS_WEBHOOK_SECRET=5ecre7 >>"$DATA/.objctl/config"
	chmod 604 "$DATA/.objctl/users/ann"
	finds 1 "risk secrets .objctl/users/ann" "risk secrets .objctl/config"
	refute grep 5ecre7 findings
	chmod 600 "$DATA"/.objctl/{config,users/ann}
	chmod 640 "$DATA/.objctl/root-token"
	DOCTOR="unprivileged doctor" finds 0 "note secrets .objctl/root-token"
}

@test "own files that the owner cannot write are one finding for a bucket" {
	objctl bucket set -q box quota=1G
	put_keys k
	unprivileged list
	chmod a-w "$DATA"/box/{k,.objctl/config}
	finds 0
	chmod a-w "$DATA"/box/.objctl/{state,log/*}
	for caller in objctl unprivileged; do
		run -1 "$caller" doctor -q
		assert_line --regexp "^risk  permissions box/.objctl/(state|log/.*): the store's owner cannot read or write it as needed \(user [0-9]+, mode 444\); likewise 1 more here$"
	done
}

@test "root's files in another's store" {
	((EUID == 0)) || skip "needs root"
	unprivileged list
	chown 0:0 "$DATA/.objctl/format"
	finds 0 "note permissions .objctl/format"
	chown 0:0 "$DATA/box/.objctl/lock"
	mkdir "$DATA/made-by-root"
	finds 1 "note permissions .objctl/format" "risk permissions box/.objctl/lock" "risk permissions made-by-root"
}

@test "a user who is not the owner is told what could not be checked" {
	((EUID == 0)) || skip "needs root"
	objctl token >/dev/null
	unprivileged list
	chown -R 65533 "$DATA"
	DOCTOR="unprivileged doctor" finds 0 "note root-token .objctl/root-token"
	chmod 700 "$DATA"
	DOCTOR="unprivileged doctor" finds 1 "risk settings .objctl/config" "risk data-dir OBJECTS_DATA_DIR"
}

@test "directories that every user can write, whatever their names" {
	chmod 777 "$DATA"
	chmod 1777 "$DATA/box"
	mkdir -m 777 "$DATA/box/.objctl/"$'"\\\t\xff'
	finds 1 "risk permissions OBJECTS_DATA_DIR" $'risk permissions box/.objctl/"\\\t\xef\xbf\xbd' "note permissions box"
}

@test "settings that do not load are a risk, and the other checks still run" {
	chmod 777 "$DATA/box"
	echo 'no equals sign' >"$DATA/.objctl/config"
	finds 1 "risk settings .objctl/config" "risk permissions box"
	echo LOG_LEVEL=loud >"$DATA/.objctl/config"
	finds 1 "risk settings .objctl/config" "risk permissions box"
	says "LOG_LEVEL, from .objctl/config, must be"
	DOCTOR="env -u OBJECTS_DATA_DIR -u XDG_DATA_HOME -u HOME objctl doctor" finds 1 "risk settings OBJECTS_DATA_DIR"
}

@test "a bucket's settings that do not load are damage, as for every command" {
	echo quota=lots >"$DATA/box/.objctl/config"
	finds 6 "risk settings box"
	says 'box/.objctl/config: quota must be a size such as 64K, not "lots"'
}

@test "settings that are dangerous together" {
	objctl bucket set -q box quota=1G versioning=enabled
	finds 0 "note settings box"
	objctl bucket lifecycle box - <<<'{"Rules":[{"Status":"Enabled","Filter":{},"NoncurrentVersionExpiration":{"NoncurrentDays":9}}]}'
	finds 0
	GC_LIFECYCLE_DAY_SECS=5 finds 1 "note settings GC_LIFECYCLE_DAY_SECS" "risk settings box"
	GC_MULTIPART_TTL_SECS=5 finds 0 "note settings GC_MULTIPART_TTL_SECS"
	OBJECTS_SHARED=1 OBJECTS_INDEX_DIR=indexes SHARED_LOG_SECS=0 finds 0 "note settings SHARED_LOG_SECS"
	objctl bucket set -q box object_lock=true retention=compliance:1d
	finds 0 "note settings box"
	objctl bucket create -q unlocked
	echo retention=governance:1d >"$DATA/unlocked/.objctl/config"
	finds 1 "note settings box" "risk settings unlocked"
}

@test "a format that is newer or unreadable is a risk, and its files are not judged" {
	chmod 777 "$DATA/box"
	for format in 2 garbage; do
		echo $format >"$DATA/.objctl/format"
		finds 1 "risk format .objctl/format"
	done
}

@test "safe mode is a note, and a risk after a day" {
	objctl safe-mode -q on
	finds 0 "note safe-mode .objctl/safe-mode"
	touch -d '25 hours ago' "$DATA/.objctl/safe-mode"
	finds 1 "risk safe-mode .objctl/safe-mode"
}

@test "a root token that is short or empty" {
	OBJECTS_ROOT_TOKEN=0123456789abcdef finds 0
	OBJECTS_ROOT_TOKEN=0123456789abcde finds 1 "risk root-token OBJECTS_ROOT_TOKEN"
	refute grep 0123456789abcde findings
	install -m 600 /dev/null "$DATA/.objctl/root-token"
	finds 1 "risk root-token .objctl/root-token"
}

@test "an address that others can reach, without TLS" {
	for host in localhost 127.0.0.2 '[::1]'; do
		ADDRESS=$host:9000 finds 0
	done
	for host in 0.0.0.0 '[::]' 192.168.1.5 store.example; do
		ADDRESS=$host:9000 finds 0 "note address ADDRESS"
	done
	ADDRESS=203.0.113.5:9000 finds 1 "risk address ADDRESS"
	certificate yesterday '1 year'
	ADDRESS=203.0.113.5:9000 finds 0
}

@test "a certificate's dates" {
	certificate 1999-01-01 '2060-03-04 05:06:07'
	run -0 objctl doctor
	assert_line "ok    tls         OBJECTS_TLS_CERT: it is valid until 2060-03-04T05:06:07.000Z"
	certificate yesterday '13 days'
	finds 0 "note tls OBJECTS_TLS_CERT"
	certificate tomorrow '1 year'
	finds 1 "risk tls OBJECTS_TLS_CERT"
	says "not valid before"
	certificate 2020-01-01 2021-02-03
	finds 1 "risk tls OBJECTS_TLS_CERT"
	says "it expired at 2021-02-03T00:00:00"
}

@test "a certificate or key that is missing, swapped, cut short or open to all" {
	certificate yesterday '1 year'
	OBJECTS_TLS_CERT=missing finds 1 "risk tls OBJECTS_TLS_CERT"
	OBJECTS_TLS_CERT=key.pem OBJECTS_TLS_KEY=request.pem finds 1 \
		"risk tls OBJECTS_TLS_KEY" "risk tls OBJECTS_TLS_CERT" "risk secrets OBJECTS_TLS_KEY"
	openssl x509 -in cert.pem | head -n 3 >short.pem
	OBJECTS_TLS_CERT=short.pem finds 1 "risk tls OBJECTS_TLS_CERT"
}

@test "the index directory" {
	OBJECTS_INDEX_DIR=$DATA/box/indexes finds 1 "risk index-dir OBJECTS_INDEX_DIR"
	says "is inside the bucket box"
	OBJECTS_INDEX_DIR=findings finds 1 "risk index-dir OBJECTS_INDEX_DIR"
	export OBJECTS_INDEX_DIR=$DATA/.objctl/a/b/indexes
	unprivileged list box
	finds 0
	chmod a-w "$OBJECTS_INDEX_DIR/box.db"
	finds 1 "risk permissions OBJECTS_INDEX_DIR/box.db"
	assert_equal "$(jq -r 'select(.level == "risk").path' findings)" "$OBJECTS_INDEX_DIR/box.db"
	mkdir -m 555 closed
	OBJECTS_INDEX_DIR=closed/new finds 1 "risk index-dir OBJECTS_INDEX_DIR"
	mkdir -m 1777 open
	OBJECTS_INDEX_DIR=open finds 1 "risk index-dir OBJECTS_INDEX_DIR"
}

@test "a clock that is behind the store's own files" {
	put_keys k
	touch -d '1 year' "$DATA/box/k"
	finds 0
	touch -d '10 minutes' "$DATA/.objctl/format"
	touch -d '1 day' "$DATA/box/.objctl/state"
	finds 1 "note clock .objctl/format" "risk clock box/.objctl/state"
}

@test "a filesystem that is short of space or inodes, or read-only, is told of once" {
	mount_scratch tmpfs 16M
	export OBJECTS_DATA_DIR=$MOUNT/data
	make_bucket one
	make_bucket two
	local memory="risk filesystem OBJECTS_DATA_DIR"
	finds 1 "$memory"
	says "storage: memory"
	head -c 14M /dev/zero >"$MOUNT/filler"
	finds 1 "$memory" "risk space OBJECTS_DATA_DIR"
	says "writes are refused at the last 1.0 MiB"
	mount -o remount,size=400M "$MOUNT"
	fallocate -l 364M "$MOUNT/filler"
	finds 1 "$memory" "note space OBJECTS_DATA_DIR"
	rm "$MOUNT/filler"
	mount -o remount,nr_inodes=64 "$MOUNT"
	finds 1 "$memory" "risk inodes OBJECTS_DATA_DIR"
	mount -o remount,ro,nr_inodes=1000 "$MOUNT"
	finds 1 "$memory" "risk writable OBJECTS_DATA_DIR"
}

@test "a bucket that is a mount point has its filesystem checked" {
	OBJECTS_DATA_DIR=$BATS_TEST_TMPDIR objctl bucket create -q box
	mount_scratch tmpfs 1M
	mount -o remount,ro "$MOUNT"
	OBJECTS_DATA_DIR=$BATS_TEST_TMPDIR finds 1 "risk filesystem mount" "risk writable mount" "note permissions mount"
}

@test "a filesystem's type, options and properties are shown, and one that skips flushes is a risk" {
	mount_scratch ext4 64M
	export OBJECTS_DATA_DIR=$MOUNT/data
	make_bucket one
	finds 0
	run -0 jq -r 'select(.check == "filesystem").message' findings
	assert_line --regexp '^it is on ext4, mounted rw'
	assert_line "sync: whole, by its type"
	mount -o remount,nobarrier "$MOUNT"
	finds 1 "risk filesystem OBJECTS_DATA_DIR"
	says nobarrier
}

@test "nginx's version" {
	DOCTOR="objctl doctor --nginx no-such-nginx" finds 0 "note nginx nginx"
	fake_nginx "nginx version: openresty/1.19.5.1"
	finds 0
	fake_nginx "nginx version: nginx/1.18.0 (Ubuntu)"
	finds 0 "note nginx nginx"
	says "version 1.18.0 can run the site"
	fake_nginx "nginx version: nginx/1.12.2"
	finds 1 "risk nginx nginx"
	fake_nginx "something else"
	finds 0 "note nginx nginx"
	fake_nginx "nginx version: nginx/1.26.0"
	certificate yesterday '1 year'
	finds 1 "risk nginx nginx"
	says "built without TLS"
}
