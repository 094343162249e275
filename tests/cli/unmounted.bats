#!/usr/bin/env bats
# Backups and checks while the store's disk, or a bucket's, is not mounted.

load cli

# A store with the objects a and b, and the start of a chain.
start_chain() {
	put_keys a b
	objctl export -q --since state -f 0.tar "$@"
	cp state kept
}

# What is left of a directory when its disk is taken away.
unmount() {
	mv "$1" disk
	mkdir "$1"
	touch -d yesterday "$1"
}

# Makes ./state as a release without store ids wrote it.
forget_store_id() {
	python3 -IS - <<-'END'
		import re
		text = re.sub(rb" (store|began)=\w+|(?m:^end .*\n)", b"", open("state", "rb").read())
		crc = 0xffffffff
		for byte in text:
		    crc ^= byte
		    for _ in range(8):
		        crc = crc >> 1 ^ (crc & 1) * 0x82f63b78
		open("state", "wb").write(text + b"end crc=%d\n" % (crc ^ 0xffffffff))
	END
	cp state kept
	rm "$OBJECTS_DATA_DIR/.objctl/id"
}

# refuses STATUS MESSAGE [ARGUMENT]...: the next export of the chain fails, and leaves no trace.
refuses() {
	fails "$1" "$2" objctl export --since state -f 1.tar "${@:3}"
	cmp state kept
	assert [ ! -e 1.tar ]
}

all_refuse() {
	local command
	refuses 3 "there is no store: the data directory $1" --secrets
	for command in export "export --secrets -f 1.tar" "export default" "export --since new" \
		verify "verify default" "verify --repair-from 0.tar"; do
		# shellcheck disable=SC2086 # several words
		fails 3 "check that its disk is mounted" objctl $command
		assert_output ""
	done
	assert [ ! -e 1.tar -a ! -e new ]
}

@test "export and verify fail, and create nothing, without a data directory or in an empty one" {
	start_chain
	mv "$OBJECTS_DATA_DIR" disk
	all_refuse "does not exist"
	assert [ ! -e "$OBJECTS_DATA_DIR" ]
	mkdir -p "$OBJECTS_DATA_DIR/lost+found"
	all_refuse "has no buckets"
	assert_equal "$(ls -A "$OBJECTS_DATA_DIR")" lost+found
	for command in list gc reconcile; do
		prints "" objctl "$command" -q
	done
	objctl token >/dev/null
	all_refuse "has no buckets"
	prints "exported 0 objects (0 B) of 1 bucket; 0 deleted, 2 unchanged" \
		objctl -d disk export --since state -f 1.tar
}

@test "a store without buckets is still one if it has users, or a chain" {
	objctl -d people user add -q alice >/dev/null
	prints "" objctl -d people verify -q
	start_chain
	objctl delete -qr box
	objctl bucket delete -q box
	run -0 objctl export --since state -f 1.tar
	assert_line "exported 0 objects (0 B) of 0 buckets; 2 deleted, 0 unchanged"
}

@test "--since refuses the store that a put made in the mount point" {
	start_chain
	objctl export -q box --since box.state -f box.tar
	unmount "$OBJECTS_DATA_DIR"
	objctl put -qp box/stray <<<stray
	refuses 2 "the state file describes another store"
	assert_said "start a new chain with a new state file"
	fails 2 "describes another store" objctl export box --since box.state
	assert_output ""
	assert [ ! -e "$OBJECTS_DATA_DIR/.objctl/id" ]
	objctl export -q --since new -f new.tar
	refuses 2 "describes another store"
}

@test "a state without a store id goes by its buckets, and then gets an id" {
	objctl put -qp another/k <<<k
	start_chain
	forget_store_id
	objctl -d other put -qp box/a <<<a
	refuses 2 "describes another store" -d other
	objctl delete -q another/k
	objctl bucket delete -q another
	prints "exported 0 objects (0 B) of 1 bucket; 1 deleted, 2 unchanged" objctl export --since state -f 1.tar
	assert grep -q " store=$(<"$OBJECTS_DATA_DIR/.objctl/id") " state
}

@test "a whole copy continues the chain, and so does a restore of all of it" {
	start_chain
	cp -a "$OBJECTS_DATA_DIR" copy
	objctl -d copy delete -q box/a
	prints "exported 0 objects (0 B) of 1 bucket; 1 deleted, 1 unchanged" \
		objctl -d copy export --since state -f last.tar
	cp state kept
	objctl -d restored import -q -f 0.tar
	refuses 2 "describes another store" -d restored
	objctl -d restored import -q -f last.tar
	for night in 2 3; do
		prints "exported 0 objects (0 B) of 1 bucket; 0 deleted, 1 unchanged" \
			objctl -d restored export --since state -f $night.tar
	done
}

@test "in safe mode a chain starts without giving the store an id" {
	objctl safe-mode on -q
	objctl export -q --since state -f 0.tar
	prints "" objctl export -q --since state -f 1.tar
	assert [ ! -e "$OBJECTS_DATA_DIR/.objctl/id" ]
}

@test "a bucket whose directory is empty is named, left alone, and not exported as deleted" {
	objctl put -qp other/k <<<k
	start_chain
	unmount "$OBJECTS_DATA_DIR/box"
	for command in verify "verify box" "export box" "export -f all.tar" "export --since state -f 1.tar"; do
		# shellcheck disable=SC2086 # several words
		fails 6 "the directory of box is empty" objctl $command
	done
	assert_output "exported 0 objects (0 B) of 1 bucket; 0 deleted, 1 unchanged; 1 damaged"
	rmdir "$OBJECTS_DATA_DIR/box"
	mv disk "$OBJECTS_DATA_DIR/box"
	prints "exported 0 objects (0 B) of 2 buckets; 0 deleted, 3 unchanged" objctl export --since state -f 2.tar
	objctl -d copy import -q -f 0.tar
	fails 6 "could not be read when the archive was made" objctl -d copy import -f 1.tar
	objctl -d copy import -q -f 2.tar
	prints $'a\nb' objctl -d copy list box
}

@test "a bucket that was emptied by hand and used again is not exported as deleted" {
	[[ $(stat -c %W .) != 0 ]] || skip "the filesystem does not say when a directory was made"
	start_chain box
	find "$OBJECTS_DATA_DIR/box" -mindepth 1 -delete
	objctl put -q box/stray <<<stray
	refuses 6 "box was not deleted, yet is not the bucket of the last export" box
}

@test "a bucket that was a mount point is not exported as deleted" {
	unshare --mount true || skip "needs the right to mount"
	put_keys a b
	mv "$OBJECTS_DATA_DIR/box" disk
	mkdir "$OBJECTS_DATA_DIR/box"
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount sh -c 'mount --bind disk "$OBJECTS_DATA_DIR/box" && objctl export -q --since state -f 0.tar'
	objctl put -q box/stray <<<stray
	fails 6 "the disk that held box at the last export is not mounted" objctl export --since state -f 1.tar
	rm -r "$OBJECTS_DATA_DIR/box"
	fails 6 "the disk that held box at the last export is not mounted" objctl export --since state -f 2.tar
	assert_output "exported 0 objects (0 B) of 0 buckets; 0 deleted, 0 unchanged; 1 damaged"
}
