#!/usr/bin/env bats
# put -r and get -r.

load cli

@test "a tree goes in and comes out the same" {
	make_files in/a in/d/e/f 'in/sp ace/*' in/-x in/語 $'in/new\nline' in/.objctl/config in/d/.hidden
	mkdir -p in/empty/deeper
	: >in/nothing
	head -c 300000 /dev/urandom >in/large
	ln -s d/e/f in/link
	objctl put -r box/t in
	objctl get -r box/t out/made
	diff -r in out/made
	assert [ ! -L out/made/link ]
	assert_keys box/t/empty t/empty/deeper/
	prints '{"stored":0,"bytes":0,"unchanged":12,"deleted":0,"skipped":0,"failed":0,"dry_run":false}' \
		objctl put -r --delete --json box/t in/
	prints "0 fetched (0 B), 11 unchanged, 0 failed" objctl get -r box/t out/made
}

@test "a change is found by content, whatever the size and time say" {
	make_files in/same in/edited in/touched
	objctl put -r box in
	before=$(field box/touched .)
	cp -p in/edited was && printf in/EDITED >in/edited && touch -r was in/edited
	touch -d tomorrow in/touched
	prints "1 stored (9 B), 2 unchanged, 0 deleted, 0 skipped, 0 failed" objctl put -r box in
	assert_body box/edited in/EDITED
	assert_equal "$(field box/touched .)" "$before"
}

@test "an unchanged file is stored again for options that its object does not meet" {
	make_files in/a.css
	objctl put -r box in
	objctl put -r --public --meta v=2 box in
	assert_equal "$(field box/a.css '[.access, .metadata.v, .content_type[:8]]')" '["public","2","text/css"]'
	assert_equal "$(objctl put -r --json --public box in | jq .unchanged)" 1
}

@test "what is not a file is named and skipped" {
	make_files in/d/a
	mkfifo in/fifo
	ln -s d in/folder && ln -s absent in/dead && ln -s /dev/zero in/device
	run -0 --separate-stderr objctl put -r box in
	assert_said "'in/fifo': not a regular file"
	assert_said "'in/device': not a regular file"
	assert_said "'in/folder': a symbolic link to a directory"
	assert_said "'in/dead': a symbolic link that leads nowhere"
	assert_keys box d/a
	prints "" objctl put -rq box in
}

@test "-L follows links to directories, but not round a loop" {
	make_files in/d/a
	ln -s d in/folder && ln -s .. in/d/up
	run -0 --separate-stderr objctl put -rL box in
	assert_said "'in/d/up': it leads back"
	assert_keys box d/a folder/a
}

@test "a name that cannot be a key is a failure, and the rest is stored" {
	long=$(printf 'n%.0s' {1..250})
	make_files in/good $'in/bad\xff' "in/$long/$long/$long/$long/$long"
	fails 1 "'in/bad\\xff': its name is not UTF-8" objctl put -r box in
	assert_said "its key would be too long"
	assert_keys box good
}

@test "--delete removes what is gone from its own folder only" {
	put_keys t t2/x t/gone t/d/gone t/old/ t/x//y
	make_files in/d/kept
	prints "1 stored (9 B), 0 unchanged, 4 deleted, 0 skipped, 0 failed" objctl put -r --delete box/t in
	assert_keys box t t/d/kept t2/x
}

@test "--delete follows a file that became a directory, and the reverse" {
	make_files in/a in/b/x
	objctl put -r box in
	rm -r in && make_files in/a/x in/b
	objctl put -r --delete box in
	assert_keys box a/x b
	[[ -n ${PACK_BELOW-} ]] || diff -r -x .objctl in "$OBJECTS_DATA_DIR/box"
}

@test "--delete spares what could not be read" {
	make_files in/shut/a in/secret in/disk/b in/gone
	objctl put -r box in
	rm -r in/gone in/disk && ln -s /unmounted/disk in/disk
	chmod 0 in/shut in/secret
	run -1 --separate-stderr unprivileged put -r --delete box in
	chmod 700 in/shut
	assert_said "'in/shut': Permission denied"
	assert_said "'in/secret': Permission denied"
	fails 1 "cannot read the directory 'absent'" objctl put -r --delete box absent
	assert_keys box disk/b secret shut/a
}

@test "--exclude keeps things from being stored and from being deleted" {
	put_keys old.tmp .git/old
	make_files in/{a.tmp,d/b.tmp,.git/x,build/x,d/build/x,cache/x,d/cache,kept}
	objctl put -r --delete --exclude '*.tmp' --exclude .git --exclude /build --exclude cache/ box in
	assert_keys box .git/old d/build/x d/cache kept old.tmp
}

@test "--dry-run lists the changes and makes none" {
	put_keys gone
	make_files in/new
	prints $'put box/new\ndelete box/gone\ndry run: 1 stored (6 B), 0 unchanged, 1 deleted, 0 skipped, 0 failed' \
		objctl put -r --delete --dry-run box in
	objctl put -rnp --delete fresh in
	assert_keys box gone
	prints box objctl list
}

@test "--atomic publishes everything or nothing" {
	put_keys gone
	make_files in/new $'in/bad\xff'
	fails 1 "box is unchanged" objctl put -r --atomic --delete box in
	assert_keys box gone
	objctl put -r --atomic --delete --exclude 'bad*' box in
	assert_keys box new
}

@test "the store is neither read nor written as part of a tree" {
	make_files in/a
	ln -s store/default in/link
	run -0 --separate-stderr objctl -d in/store put -rL default in
	assert_said "'in/store': the store itself"
	prints a objctl -d in/store list default
	fails 2 "part of the store" objctl -d in/store put -r default/again in/store/default
	fails 2 "part of the store" objctl -d in/store get -r default in/store/default
	objctl -d in/store put default/store/default/a <<<other
	fails 1 "inside the store" objctl -d in/store get -r default in
	prints in/a objctl -d in/store get default/a
}

@test "get -r names the keys that have no place, and saves the rest" {
	put_keys ../escape /lead a a/b p/../q x//y body/ good "$(printf 'n%.0s' {1..256})"
	run -1 --separate-stderr objctl get -r box deep/out
	for key in ../escape /lead a/b p/../q x//y body/ nnnn; do
		assert_said "cannot save box/$key"
	done
	assert_output "2 fetched (5 B), 0 unchanged, 7 failed"
	assert_files . deep/out/a deep/out/good
}

@test "get -r follows no link under DIR" {
	put_keys folder/x file good
	make_files outside/victim
	mkdir out && ln -s ../outside out/folder && ln -s ../outside/victim out/file
	fails 1 "cannot save box/folder/x" objctl get -r box out
	assert_said "cannot save box/file"
	assert_files outside victim
	assert_equal "$(cat outside/victim out/good)" outside/victimgood
}

@test "-r needs a directory, and takes no options of single objects" {
	fails 2 "missing DIR" objctl put -r box
	fails 2 "missing DIR" objctl get -r box ""
	fails 2 "--if-none-match cannot be used with --recursive" objctl put -r --if-none-match box .
	fails 2 "--delete works only with --recursive" objctl put --delete box/k
}

# To close one would cost the process its locks on the index.
@test "a tree's links to the bucket's index are left alone" {
	objctl list box
	make_files in/a
	ln "$OBJECTS_DATA_DIR/box/.objctl/index.db-shm" in/hard
	ln -s "$OBJECTS_DATA_DIR/box/.objctl/index.db" in/soft
	ln in/a in/b
	run -0 --separate-stderr objctl put -r box in
	assert_said "'in/hard': the store itself"
	assert_said "'in/soft': the store itself"
	assert_keys box a b
	put_keys hard
	fails 1 "a hard link to the store's index" objctl get -r box in
}
