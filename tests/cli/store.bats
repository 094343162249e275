#!/usr/bin/env bats
# Buckets, settings, credentials, and the store under outside hands.

load cli

hmac() {
	printf %s "$2" | openssl sha256 -hmac "$1" | sed 's/.* //'
}

@test "buckets are created, listed and deleted" {
	prints "" objctl bucket create a.first
	mkdir "$OBJECTS_DATA_DIR/by-hand"
	prints $'a.first\nbox\nby-hand' objctl bucket list
	prints box objctl list --after a.first --limit 1
	assert_equal "$(objctl list --json | jq -c keys | uniq)" '["created","name"]'
	fails 4 box objctl bucket create box
	prints "" objctl bucket create -p box
	put_keys k
	fails 4 "objctl delete -r --versions BUCKET" objctl bucket delete box
	objctl delete box/k
	prints "" objctl bucket delete s3://box/
	fails 3 box objctl bucket show box
	fails 3 box objctl bucket delete box
}

@test "bad and reserved bucket names are refused" {
	for name in ab Upper under_score a..b 192.168.0.1 root metrics "$(printf 'n%.0s' {1..64})" box/key; do
		fails 2 "${name:0:20}" objctl bucket create "$name"
	done
	prints box objctl list
}

@test "settings persist, change together or not at all, and go back to their defaults" {
	settings() { objctl bucket show --json box | jq -c '[.access, .pack_below, .quota, .direct_io]'; }
	objctl bucket set box access=public pack_below=4K quota=1G direct_io=on
	assert_equal "$(settings)" '["public",4096,1073741824,true]'
	fails 2 colour objctl bucket set box access=private colour=red
	fails 2 lots objctl bucket set box access=private quota=lots
	fails 2 "quota has no value" objctl bucket set box quota=
	fails 2 colour objctl bucket unset box colour
	objctl bucket unset box pack_below quota direct_io
	assert_equal "$(settings)" '["public",0,0,false]'
	run -0 objctl bucket show box
	assert_line "access: public"
	fails 2 lots objctl bucket create fresh quota=lots
	prints box objctl list
}

@test "a write over the quota is refused with status 5" {
	objctl bucket set box quota=10
	objctl put box/small <<<fits
	fails 5 quota objctl put box/large <<<"does not fit"
	assert_keys box small
}

@test "reading creates nothing, and the default bucket needs no creating" {
	prints "" objctl -d new list
	prints "" objctl -d new list default
	fails 3 default/k objctl -d new get default/k
	objctl -d new gc
	objctl -d new reconcile
	assert [ ! -e new ]
	objctl -d new put default/k <<<body
	assert_equal "$(cat new/default/k)" body
}

@test "the store is where -d, the environment or XDG_DATA_HOME says" {
	objctl put -d flagged default/k </dev/null
	env -u OBJECTS_DATA_DIR XDG_DATA_HOME="$PWD/xdg" objctl put default/k </dev/null
	assert [ -f flagged/default/k ]
	assert [ -f xdg/objctl/default/k ]
	fails 2 "--data-dir is empty" objctl -d "" delete -r box
	SYNC_LINGER_MS=soon fails 2 SYNC_LINGER_MS objctl list
}

@test "tokens are derived from a root token that is kept private" {
	root=$(objctl token)
	prints "$root" objctl token root
	prints "$(hmac "$root" box)" objctl token box
	prints "{\"token\":\"$root\",\"access_key\":\"root\",\"secret_key\":\"$(hmac "$root" root)\"}" objctl token --json
	assert_equal "$(objctl token --json box | jq -c '[.access_key, .secret_key == .token]')" '["box",true]'
	assert_equal "$(grep -rl "$root" "$OBJECTS_DATA_DIR" | xargs stat -c %a)" 600
	OBJECTS_ROOT_TOKEN=a-token-of-my-own-choice prints a-token-of-my-own-choice objctl token
	fails 2 "no token of its own" objctl token default
}

@test "presign prints a URL for the configured server" {
	run -0 objctl presign 'box/a b' --expires 2d
	assert_output --regexp '^http://127.0.0.1:9000/box/a%20b\?.*X-Amz-Expires=172800.*X-Amz-Signature=[0-9a-f]{64}$'
	ADDRESS=0.0.0.0:81 run -0 objctl presign box/k
	assert_output --regexp '^http://127.0.0.1:81/box/k\?.*X-Amz-Expires=3600'
	assert_equal "$(objctl presign --json -X put --url https://files.example/ box/k | jq -r '.method + " " + .url[:28]')" \
		"PUT https://files.example/box/k?"
	fails 2 "" objctl presign --expires 8d box/k
	fails 2 "a duration" objctl presign --expires soon box/k
	fails 2 "GET|PUT|HEAD|POST" objctl presign --method DELETE box/k
	fails 3 nowhere objctl presign nowhere/k
}

@test "a file from outside is served at once, with an ETag that follows its content" {
	echo one >"$OBJECTS_DATA_DIR/box/k"
	assert_equal "$(field box/k .etag)" "$(md5_of <<<one)"
	objctl put box/k <<<two
	echo three >"$OBJECTS_DATA_DIR/box/k"
	assert_body box/k three
	assert_equal "$(field box/k .etag)" "$(md5_of <<<three)"
}

@test "reconcile adopts outside changes and says what they were" {
	put_keys changed removed same
	(cd "$OBJECTS_DATA_DIR/box" && make_files d/added $'bad\xff' && echo more >>changed && rm removed)
	run -0 --separate-stderr objctl reconcile --dry-run
	assert_line "dry run: 1 added, 1 changed, 1 removed, 1 unchanged, 1 skipped, 0 damaged"
	assert_keys box changed removed same
	run -0 --separate-stderr objctl reconcile box
	assert_line --partial "added box/d/added"
	assert_line --partial "changed box/changed"
	assert_line --partial "removed box/removed"
	assert_said 'skipped box/bad\xff'
	assert_keys box changed d/added same
	assert_equal "$(objctl reconcile --json 2>/dev/null | jq -sc '[.[0].name, .[1].unchanged]')" '["bad�",3]'
	fails 3 nowhere objctl reconcile nowhere
}

@test "a deleted or corrupt index comes back the same" {
	put_keys a a/b /lead dir/
	objctl bucket set box pack_below=1K
	put_keys packed
	before=$(objctl list --json box) index=$OBJECTS_DATA_DIR/box/.objctl/index.db
	rm "$index"*
	assert_equal "$(objctl list --json box)" "$before"
	head -c 8192 /dev/urandom >"$index"
	assert_equal "$(objctl list --json box)" "$before"
	head -c 8192 /dev/urandom >"$index"
	objctl reconcile
	assert_equal "$(objctl list --json box)" "$before"
}

@test "an object with unreadable metadata is named, and the rest are served" {
	put_keys bad good
	setfattr -n user.objctl -v garbage "$OBJECTS_DATA_DIR/box/bad"
	fails 6 box/bad objctl stat box/bad
	fails 6 box/bad objctl reconcile -q
	assert_body box/good good
	assert_keys box/g good
	objctl put box/bad <<<mended
	prints "" objctl reconcile -q
}

@test "a store of a newer format is refused and left alone" {
	put_keys k
	sed -i 's/[0-9]\+/999/' "$OBJECTS_DATA_DIR/.objctl/format"
	fails 1 upgrade objctl list box
	fails 1 upgrade objctl put box/k <<<new
	assert_equal "$(cat "$OBJECTS_DATA_DIR/box/k")" k
}

@test "what root writes into another user's store stays that user's" {
	((EUID == 0)) || skip "needs root"
	unprivileged list
	umask 077
	objctl put box/d/e/k <<<one
	head -c 3000000 /dev/zero | objctl put -p fresh//large
	objctl multipart put box/parts "$(objctl multipart create box/parts)" 1 <<<part
	rm "$OBJECTS_DATA_DIR/box/.objctl/index.db"*
	objctl token && objctl reconcile && objctl gc
	assert_equal "$(find "$OBJECTS_DATA_DIR" ! -uid 65534)" ""
	prints 8 unprivileged append box/d/e/k <<<two
	prints "1 deleted" unprivileged delete -r fresh
}

@test "gc removes idle uploads and no others" {
	id=$(objctl multipart create box/k)
	objctl multipart put box/k "$id" 1 <<<part
	prints "" objctl gc -q
	find "$OBJECTS_DATA_DIR/box/.objctl/multipart" -exec touch -d '2 hours ago' {} +
	assert_equal "$(objctl gc --json --dry-run --multipart-ttl 1h | jq -s '.[-1].uploads')" 1
	assert_equal "$(objctl multipart list box | wc -l)" 1
	GC_MULTIPART_TTL_SECS=3600 run -0 objctl gc box
	assert_line --partial "1 upload,"
	prints "" objctl multipart list box
}

@test "gc --repack converts objects in both directions" {
	put_keys a d/b
	before=$(objctl list --json box)
	objctl bucket set box pack_below=1K
	assert_equal "$(objctl gc --repack --json | jq -s '.[-1].packed')" 2
	assert [ ! -e "$OBJECTS_DATA_DIR/box/a" ]
	assert_body box/a a
	objctl bucket unset box pack_below
	assert_equal "$(objctl gc --repack --json | jq -s '.[-1].unpacked')" 2
	assert_equal "$(cat "$OBJECTS_DATA_DIR/box/d/b")" d/b
	assert_equal "$(objctl list --json box)" "$before"
}

# with_lease FILE COMMAND...: holds a lease, as Samba and NFS servers do, until it is asked for.
with_lease() {
	python3 -IS - "$@" <<-'END'
		import fcntl, os, signal, subprocess, sys
		file = os.open(sys.argv[1], os.O_RDWR)
		signal.signal(signal.SIGIO, lambda *_: fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK))
		fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
		sys.exit(subprocess.call(sys.argv[2:]))
	END
}

@test "a file that another program has a lease on is waited for" {
	make_files tree/k
	prints "" with_lease tree/k objctl put -qr box tree
	prints tree/k with_lease "$OBJECTS_DATA_DIR/box/k" objctl get box/k
	objctl bucket set -q box access=public
	run -0 with_lease "$OBJECTS_DATA_DIR/box/.objctl/config" objctl put -q box/other tree/k
}

@test "an index whose path is too long for SQLite says so, and OBJECTS_INDEX_DIR mends it" {
	OBJECTS_DATA_DIR=$PWD/$(printf 'd%.0s' {1..250})/$(printf 'e%.0s' {1..250})
	objctl put -q default/k <<<text
	fails 1 "SQLite takes paths of up to 504 bytes" objctl reconcile
	assert_said OBJECTS_INDEX_DIR
	OBJECTS_INDEX_DIR=$PWD/indexes prints k objctl list default
}
