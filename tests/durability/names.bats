#!/usr/bin/env bats
# Filesystems on which several names lead to one file.

load ../support/common
load ../support/mounts
load ../support/server

COMPOSED=$'caf\xc3\xa9'
DECOMPOSED=$'cafe\xcc\x81'

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	BUCKET=$PWD/mount/data/bkt
}

teardown() {
	stop_server
	unmount_scratch
}

use_mount() {
	export OBJECTS_DATA_DIR=$PWD/mount/data
	objctl bucket create -q bkt
}

on_exfat() {
	mount_scratch exfat 64M
	use_mount
}

on_stand_in() {
	mount_folding "$PWD/mount" "$@"
	use_mount
}

# put_own KEY...: each gets its own name as its body.
put_own() {
	local key
	for key; do
		objctl put -q "bkt/$key" <<<"$key"
	done
}

# holds_own KEY...: those are all the keys, by the index and by the files, with nothing to mend.
holds_own() {
	local key listed
	listed=$(printf '%s\n' "$@" | LC_ALL=C sort)
	for key; do
		assert_equal "$(objctl get "bkt/$key")" "$key"
	done
	assert_equal "$(objctl list bkt)" "$listed"
	assert_equal "$(objctl reconcile --json | jq -sc 'last | [.added, .changed, .removed, .skipped, .damaged]')" "[0,0,0,0,0]"
	rm "$OBJECTS_DATA_DIR"/bkt/.objctl/index.db
	assert_equal "$(objctl list bkt)" "$listed"
}

# misses KEY...
misses() {
	local key
	for key; do
		run -3 objctl get "bkt/$key"
		run -3 objctl delete "bkt/$key"
		run -3 objctl move "bkt/$key" bkt/moved
	done
}

# stay_apart FIRST SECOND: the second leads to the first's file.
stay_apart() {
	put_own "$1"
	misses "$2"
	put_own "$2"
	holds_own "$1" "$2"
	objctl delete -q "bkt/$2"
	holds_own "$1"
}

@test "on exFAT, README does not overwrite Readme" {
	on_exfat
	stay_apart Readme README
	assert_equal "$(ls "$BUCKET")" Readme
}

@test "on exFAT, folders that differ in case stay apart" {
	on_exfat
	stay_apart Dir/a dir/a
	objctl put -q bkt/Empty/ </dev/null
	run -3 objctl stat bkt/empty/
	put_own dir/b empty/c
	objctl delete -q bkt/empty/c
	assert_equal "$(cd "$BUCKET" && echo */*)" Dir/a
	objctl stat bkt/Empty/
	objctl delete -q bkt/Empty/
	holds_own Dir/a dir/b
}

@test "on exFAT, a move changes a key's case, an append goes to its own key, and a freed name is taken" {
	on_exfat
	objctl put -q bkt/note <<<NOTE
	objctl move -q bkt/note bkt/NOTE
	objctl append -q bkt/Note <<<Note
	holds_own NOTE Note
	objctl delete -q bkt/NOTE
	# For a second, the kernel remembers that the name led somewhere.
	wait_until [ ! -e "$BUCKET/Note" ]
	objctl reconcile -q
	assert_equal "$(ls "$BUCKET")" Note
}

@test "on exFAT, keys that it cannot have as names are kept, and reconcile leaves them be" {
	on_exfat
	put_own 'a:b' 'why?/not' 'star*'
	local before
	before=$(cksum <"$BUCKET/.objctl/state")
	holds_own 'a:b' 'why?/not' 'star*'
	assert_equal "$(cksum <"$BUCKET/.objctl/state")" "$before"
}

@test "on exFAT, a bucket's token cannot reach .objctl in another case" {
	on_exfat
	objctl bucket set -q bkt quota=1G
	start_server
	local as_bucket=(-o /dev/null -w '%{http_code} ' -H "Authorization: Bearer $(objctl token bkt)")
	local url=$SERVER_URL/v1/bkt/.OBJCTL/config
	assert_equal "$(fetch "${as_bucket[@]}" "$url"; fetch "${as_bucket[@]}" -X DELETE "$url")" "404 204 "
	assert_equal "$(fetch "${as_bucket[@]}" -X PUT --data-binary $'.OBJCTL/config\n' "$url")" "201 "
	stop_server
	assert_equal "$(<"$BUCKET/.objctl/config")" quota=1073741824
	holds_own .OBJCTL/config
}

@test "on exFAT, a .objctl that is listed in capitals is still no object" {
	on_exfat
	mv "$BUCKET/.objctl" "$BUCKET/aside"
	mv "$BUCKET/aside" "$BUCKET/.OBJCTL"
	misses .OBJCTL/state
	put_own key
	holds_own key
}

@test "on exFAT, a bucket's name does not lead to somebody's folder" {
	on_exfat
	mkdir "$OBJECTS_DATA_DIR/Photos"
	echo private >"$OBJECTS_DATA_DIR/Photos/one"
	run -3 objctl get photos/one
	assert_output --partial "takes its name for that of another directory"
	run ! objctl put -p photos/two <<<two
	assert_equal "$(ls -A "$OBJECTS_DATA_DIR/Photos")" one
}

@test "on exFAT, users whose names differ in case do not share a file" {
	on_exfat
	objctl user add -q ann
	local before
	before=$(<"$OBJECTS_DATA_DIR/.objctl/users/ann")
	run ! objctl user add Ann
	assert_output --partial "this filesystem takes that name for another"
	run -3 objctl user remove Ann
	assert_equal "$(<"$OBJECTS_DATA_DIR/.objctl/users/ann")" "$before"
}

@test "on exFAT, a key that was stored in a folder of another case is still read" {
	on_exfat
	put_own dir/key
	mv "$BUCKET/dir" "$BUCKET/aside"
	mv "$BUCKET/aside" "$BUCKET/Dir"
	assert_equal "$(objctl get bkt/dir/key)" dir/key
	misses DIR/key
}

@test "a file that FUSE hides while it is open is no object" {
	on_exfat
	put_own gone kept
	exec 5<"$BUCKET/gone"
	objctl delete -q bkt/gone
	misses "$(cd "$BUCKET" && ls -d .fuse_hidden*)"
	holds_own kept
	exec 5<&-
}

@test "on NTFS, a key is not another's stream, nor a device or a file of the volume" {
	MOUNT_OPTIONS=streams_interface=windows,windows_names mount_scratch ntfs 64M -Ff
	mkdir -p data/bkt
	mount_at "$PWD/data/bkt" mount --bind mount data/bkt
	put_own a A
	echo stream >mount/a:b
	objctl reconcile -q
	misses a:b "\$MFT" .objctl:x/state
	put_own a:b c:d con nul.txt/x "\$MFT" dot.
	holds_own a A a:b c:d con nul.txt/x "\$MFT" dot.
	assert_equal "$(<mount/a:b)" stream
}

@test "Unicode forms stay apart, and a name that would be stored in another form is not used" {
	on_stand_in form
	stay_apart "$DECOMPOSED" "$COMPOSED"
	objctl delete -q "bkt/$DECOMPOSED"
	put_own "$COMPOSED"
	holds_own "$COMPOSED"
}

@test "trailing dots and spaces are not dropped" {
	on_stand_in dots
	stay_apart a "a "
	misses .objctl./state
	put_own b. c./d
	holds_own a b. c./d
}

@test "a short name leads neither to a long one's file nor to .objctl" {
	on_stand_in short
	ln -s OBJCTL~1/state "$BUCKET/link"
	run -3 objctl get bkt/link
	rm "$BUCKET/link"
	misses OBJCTL~1/state
	stay_apart long-name.txt LONG-N~1.TXT
}

@test "a name that the filesystem keeps for itself is not used" {
	on_stand_in snap
	stay_apart d/key d/.snap/key
	put_own new/.snap/key
	holds_own d/key new/.snap/key
}

@test "one casefolded directory is found out below FUSE" {
	on_stand_in casefold
	stay_apart folded/Readme folded/README
}

@test "one casefolded directory is found out by its flag" {
	on_stand_in casefold
	# Only the flag gives away a name without ASCII letters.
	objctl() { as_type f2fs "$OBJECTS_DATA_DIR" "$BUILD/objctl" "$@"; }
	put_own plain/я plain/Я folded/я folded/Я
	holds_own plain/я plain/Я folded/я folded/Я
	assert_equal "$(find "$BUCKET/.objctl/keys" -type f -exec cat {} +)" folded/Я
}

@test "one casefolded directory of ext4 is found out" {
	mount_scratch ext4 64M -O casefold
	use_mount
	mkdir "$BUCKET/folded"
	chattr +F "$BUCKET/folded"
	stay_apart folded/Readme folded/README
}

@test "a mount inside a bucket may fold names" {
	objctl bucket create -q bkt
	mount_image "$OBJECTS_DATA_DIR/bkt/usb" exfat 64M
	echo usb/Readme >"$OBJECTS_DATA_DIR/bkt/usb/Readme"
	objctl reconcile -q
	misses usb/README
	put_own usb/README
	holds_own usb/Readme usb/README
}
