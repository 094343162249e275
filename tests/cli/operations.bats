#!/usr/bin/env bats
# verify, safe mode, stats, --no-wait, and copies of a store.

load cli
load ../support/backup

@test "a flipped bit in a file, a version and a tablet is found and repaired" {
	objctl bucket set -q box versioning=enabled
	objctl bucket create -q packed pack_below=4K
	objctl put -q box/k <<<older
	objctl put -q box/k <<<precious
	objctl put -q packed/k --meta a=b <<<precious
	objctl export -q -f store.tar.gz
	objctl tag set -q box/k since=then
	describe_store "$OBJECTS_DATA_DIR" >before
	prints "" objctl verify -q --rate 1G
	flip_bit "$OBJECTS_DATA_DIR/box/k" precious
	flip_bit "$OBJECTS_DATA_DIR"/box/.objctl/versions/*/* older
	flip_bit "$(grep -l precious "$OBJECTS_DATA_DIR"/packed/.objctl/log/*)" precious
	fails 6 "damaged box/k: its bytes do not match their checksum" objctl verify
	assert_said "damaged box/k: version "
	assert_said "damaged packed/k: its record in a tablet cannot be read"
	fails 0 "repaired packed/k" objctl verify --repair-from store.tar.gz
	assert_output --partial "3 damaged, 3 repaired"
	prints "" objctl verify -q
	describe_store "$OBJECTS_DATA_DIR" | diff -u before -
}

@test "an edit is no damage, and a repair brings back no older content" {
	put_keys edited missing stale
	objctl export -q -f store.tar
	objctl put -q box/stale <<<newer
	echo by hand >"$OBJECTS_DATA_DIR/box/edited"
	run -0 objctl verify box
	assert_line "changed box/edited: it was written from outside, and reconcile will adopt it"
	rm "$OBJECTS_DATA_DIR/box/missing"
	flip_bit "$OBJECTS_DATA_DIR/box/stale" newer
	fails 1 "cannot read 'none.tar'" objctl verify --repair-from none.tar
	fails 6 "skipped box/stale: the archive's copy is of other content" objctl verify --repair-from store.tar
	assert_body box/missing missing
	assert_body box/edited "by hand"
}

@test "safe mode refuses every write and lets reads go on" {
	put_keys k
	prints off objctl safe-mode status
	objctl export -q -f box.tar
	prints "safe mode is on" objctl safe-mode on
	prints '{"safe_mode":true}' objctl safe-mode status --json
	for command in "put box/new" "delete box/k" "bucket create new" "bucket set box quota=1" \
		"import -f box.tar" gc reconcile; do
		# shellcheck disable=SC2086 # several words
		fails 5 "safe mode" objctl $command </dev/null
	done
	assert_body box/k k
	prints "" objctl verify -q
	touch "$OBJECTS_DATA_DIR/box/outside"
	fails 0 "skipped box/outside" objctl export -f box.tar
	objctl safe-mode off
	put_keys new
}

@test "a copy without attributes serves every file, and says what it lost" {
	objctl bucket set -q box access=public
	objctl put -q box/secret --private --content-type a/b --meta k=v <<<secret
	objctl append -q box/log <<<one
	objctl append -q box/log <<<two
	cp -r "$OBJECTS_DATA_DIR" copy
	export OBJECTS_DATA_DIR=$PWD/copy
	fails 0 "stripped box/secret: its attributes are gone, and so any metadata" objctl reconcile
	assert_said "stripped box/log: its attributes are gone, and so its ETag"
	assert_said "2 files have lost attributes"
	assert_equal "$(field box/secret '[.access, .content_type, .metadata]')" '["private","a/b",{}]'
	assert_body box/log $'one\ntwo'
	prints "" objctl reconcile -q
}

@test "reconcile hashes a tree on several threads" {
	for n in {1..300}; do echo "$n" >"$OBJECTS_DATA_DIR/box/$n"; done
	run -0 objctl reconcile --threads 4
	assert_line "300 added, 0 changed, 0 removed, 0 unchanged, 0 skipped, 0 damaged"
	assert_equal "$(objctl list --json box | jq -r '(.etag | ltrimstr("\"")[:32]) + "  " + .key')" \
		"$(cd "$OBJECTS_DATA_DIR/box" && LC_ALL=C && md5sum -- *)"
}

@test "stats gives each bucket and the total" {
	put_keys one three
	objctl append -qp --pending logs/today <<<abc
	id=$(objctl multipart create logs/big)
	objctl multipart put -q logs/big "$id" 1 <<<part
	run -0 objctl stats --json
	assert_equal "$(jq -c '[.bucket, .objects, .bytes, .uploads, .pending_bytes]' <<<"$output")" \
		$'["box",2,8,0,0]\n["logs",1,4,1,4]\n[null,3,12,1,4]'
	assert_equal "$(objctl stats --json box | jq -r .oldest)" "$(field box/one .last_modified)"
	run -0 objctl stats
	assert_line --regexp '^\(total\) +3 +12 B +0 +1 '
	fails 3 "does not exist" objctl stats missing
}

is_busy() {
	run objctl put --no-wait box/k </dev/null
	((status == 5))
}

@test "--no-wait fails while another writer is uploading the key" {
	mkfifo body
	objctl put -q box/k <body 3>&- &
	exec {feed}>body
	head -c 100000 /dev/zero >&"$feed"
	eventually is_busy
	fails 5 "box/k" objctl append --no-wait box/k </dev/null
	objctl put -q --no-wait box/other </dev/null
	exec {feed}>&-
	wait $!
	objctl put -q --no-wait box/k </dev/null
}
