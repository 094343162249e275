#!/usr/bin/env bats
# Exports, and importing them again.

load cli
load ../support/backup

@test "a store that uses every feature comes back exactly, as does a chain of three" {
	fill_store
	objctl export -q --secrets --since state -f 0.tar.zst
	describe_store "$OBJECTS_DATA_DIR" >before
	prints "" objctl -d copy import -q -f 0.tar.zst
	describe_store copy | diff -u before -
	assert_equal "$(objctl -d copy token)" "$(objctl token)"
	assert_equal "$(objctl -d copy user list)" "$(objctl user list)"
	assert_equal "$(stat -c %a 0.tar.zst)" 600

	objctl tag set -q plain/rich t=2
	objctl tag clear -q plain
	objctl delete -q plain/a plain/größe packed/a locked/held
	objctl put -q history/k <<<newer
	objctl bucket set -q plain access=private
	objctl bucket delete -q box
	objctl bucket delete -q empty
	objctl bucket create -q empty versioning=enabled
	objctl put -q default/k <<<added
	objctl user remove -q alice
	prints "exported 6 objects (25 B) of 6 buckets; 4 deleted, 30 unchanged" \
		objctl export --secrets --since state -f 1.tar.gz
	objctl delete -q history/k --version-id "$(field history/k .version_id)"
	objctl bucket set -q history versioning=suspended
	objctl put -q history/gone <<<back
	objctl append -q --complete plain/log
	echo outside >"$OBJECTS_DATA_DIR/plain/outside"
	objctl export -q --since state -f 2.tar.xz

	fails 4 "gap in the chain" objctl -d copy import -f 2.tar.xz
	prints "" objctl -d copy import -q -f 1.tar.gz
	prints "" objctl -d copy import -q --atomic -f 2.tar.xz
	fails 4 "gap in the chain" objctl -d copy import -f 1.tar.gz
	assert_same_store "$OBJECTS_DATA_DIR" copy
	prints "" objctl -d copy user list
}

@test "tar extracts the plain files without a word, and they serve as a store" {
	long=$(printf 'x%.0s' {1..200})
	put_keys a a/b ../up größe .objctl/config "$long"
	objctl put -q box/folder/ </dev/null
	mkdir out
	objctl export -f box.tar
	prints "" env LC_ALL=C tar -x -C out -f box.tar
	assert_files out/box a/b größe "$long"
	assert [ -d out/box/folder ]
	assert_equal "$(cat out/.objctl-export/*/data/*-a)" a
	prints box objctl -d out list
	prints größe objctl -d out get box/größe
}

@test "an export beside continuous batches holds one generation" {
	for generation in 1 2; do
		seq -f "{\"op\":\"put\",\"key\":\"%g\",\"data\":\"$generation\\n\"}" 40 >"batch$generation"
	done
	objctl batch -q box batch1
	while [[ ! -e stop ]]; do objctl batch -q box batch2 && objctl batch -q box batch1; done 3>&- &
	for _ in {1..12}; do
		objctl export box | tar -xO --wildcards 'box/*' | uniq -c | awk '{ print $1 }'
	done >counts
	touch stop
	wait $!
	assert_equal "$(sort -u counts)" 40
}

@test "an archive is refused wherever it is cut, and an atomic import then leaves nothing" {
	put_keys a b
	objctl export -q -f box.tar
	for ((size = 0; size < $(stat -c %s box.tar) - 512; size += 512)); do
		head -c $size box.tar >cut.tar
		fails 1 "archive" objctl -d copy import --atomic -f cut.tar
	done
	prints "" objctl -d copy list
	head -c "$(grep -abo box/b box.tar | tail -n 1 | cut -d: -f1)" box.tar >cut.tar
	head -c 1024 /dev/zero >>cut.tar
	fails 1 "cut short: it ends before box/b" objctl -d copy import -f cut.tar
	prints "imported 1 object (1 B); 1 there already" objctl -d copy import --skip-existing -f box.tar
	cat box.tar box.tar >two.tar
	fails 1 "one at a time" objctl import -n -f two.tar
}

@test "an entry that fails its checksum is never published" {
	objctl put -q box/bad <<<precious
	put_keys good
	objctl export -q -f box.tar
	cp box.tar index.tar
	flip_bit box.tar precious
	fails 6 "damaged box/bad: its bytes in the archive fail" objctl -d copy import -n -f box.tar
	assert [ ! -e copy ]
	fails 6 "nothing was imported" objctl -d copy import --atomic -f box.tar
	fails 6 "damaged box/bad" objctl -d copy import -f box.tar
	prints good objctl -d copy list box
	flip_bit index.tar key=good
	fails 1 "index 1 fails its checksum" objctl import -f index.tar
}

@test "what cannot be read is named, the rest is exported, and the next export tries again" {
	put_keys good small
	{ echo large && head -c 1100000 /dev/urandom; } | tee large | objctl put -q box/large
	flip_bit "$OBJECTS_DATA_DIR/box/small" small
	flip_bit "$OBJECTS_DATA_DIR/box/large" large
	fails 6 "damaged box/small: its bytes do not match" objctl export --since state -f 0.tar
	assert_said "damaged box/large"
	fails 6 "box/small: it could not be read when" objctl -d copy import -f 0.tar
	prints good objctl -d copy list box
	flip_bit "$OBJECTS_DATA_DIR/box/small" rmall
	flip_bit "$OBJECTS_DATA_DIR/box/large" marge
	objctl export --since state | objctl -d copy import -q
	objctl -d copy get box/large | cmp - large
}

@test "a failed export leaves no file, and the state as it was" {
	put_keys a
	objctl export -q --since state -f 0.tar
	cp state kept
	fails 1 "No space left" objctl export --since state -f /dev/full
	fails 2 "exports of the whole store" objctl export box --since state -f 1.tar
	fails 3 "does not exist" objctl export missing -f 1.tar
	fails 2 "of its own" objctl export --since state -f state
	fails 2 "cannot be compressed as .bz2" objctl export -f 1.tar.bz2
	cmp state kept
	sed -i s/key=a/key=b/ state
	fails 1 "state file: line 4: the file fails its checksum" objctl export --since state -f 1.tar
	assert_files . 0.tar kept state
	sed 's/$/\r/' kept >state
	prints "exported 0 objects (0 B) of 1 bucket; 0 deleted, 1 unchanged" objctl export --since state -f 1.tar
}

@test "an operand picks from an archive, or says where it goes" {
	put_keys docs/a docs/a.bak docs2/b
	objctl bucket set -q box access=public
	objctl put -qp other/mine <<<mine
	objctl export -q -f store.tar
	objctl export -q box -f box.tar
	objctl -d one import -q box/docs/a -f store.tar
	prints docs/a objctl -d one list box
	objctl export box/docs/ | objctl -d one import -q box/docs/
	prints $'docs/a\ndocs/a.bak' objctl -d one list box
	objctl import -q other -f box.tar
	objctl import -q other/old --from box/docs -f store.tar
	objctl import -q other/a.txt --from box/docs/a -f store.tar
	assert_keys other a.txt docs/a docs/a.bak docs2/b mine old/a old/a.bak
	assert_equal "$(field other/mine .access)" private
	fails 3 "nothing at box/none" objctl -d two import box/none -f store.tar
	prints "" objctl -d two list
}

@test "secrets go in on request, and over a store's own on request" {
	token=$(objctl token)
	objctl export | objctl -d bare import -q
	assert [ ! -e bare/.objctl/root-token ]
	objctl export -q --secrets -f all.tar
	own=$(objctl -d bare token)
	fails 0 "skipped secrets" objctl -d bare import -f all.tar
	prints "$own" objctl -d bare token
	objctl -d bare import -q --secrets -f all.tar
	prints "$token" objctl -d bare token
}

@test "a chain goes on past a version that is still locked" {
	objctl bucket create -q locked object_lock=true
	objctl put -q locked/k <<<one
	objctl lock hold -q locked/k
	id=$(field locked/k .version_id)
	objctl put -q locked/k <<<two
	objctl export --since state | objctl -d copy import -q
	objctl lock release -q locked/k --version-id "$id"
	objctl delete -q locked/k --version-id "$id"
	objctl export -q --since state -f 1.tar
	fails 0 "it is locked here" objctl -d copy import -f 1.tar
	prints one objctl -d copy get locked/k --version-id "$id"
}

@test "the crontab and the restore drill of the manual work" {
	export BACKUPS=$PWD/backups DRILL=$PWD/drill
	manual=$ROOT/docs/operations.md
	sed -n '/^...crontab$/,/^...$/p' "$manual" | grep '^[0-9]' | cut -d' ' -f6- | tr -d "\\\\" >jobs.sh
	assert_equal "$(wc -l <jobs.sh)" 3
	for key in monday tuesday; do
		put_keys "$key"
		prints "" env -i PATH="$PATH" OBJECTS_DATA_DIR="$OBJECTS_DATA_DIR" BACKUPS="$BACKUPS" sh -e jobs.sh
	done
	sed -n '/^## The restore drill/,/^```$/p' "$manual" | sed '1,/^```sh/d;$d' >drill.sh
	MONTH=$(echo "$BACKUPS"/*) sh -e drill.sh
	assert_same_store "$OBJECTS_DATA_DIR" "$DRILL"
}

@test "an import keeps the bytes of an object whose list of parts cannot be read, and says so" {
	id=$(objctl multipart create box/k)
	objctl multipart put -q box/k "$id" 1 <<<part
	objctl multipart complete -q box/k "$id"
	setfattr -n user.objctl.more -v $'size=5\nparts=5x\n' "$OBJECTS_DATA_DIR/box/k"
	objctl export -q box -f box.tar
	run -0 --separate-stderr objctl -d copy import -f box.tar
	assert_said "skipped box/k: only its list of parts"
	prints part objctl -d copy get box/k
}

# restore ARCHIVE...: into ./copy, which must then have what the store has.
restore() {
	local archive
	rm -rf copy
	for archive; do
		objctl -d copy import -q -f "$archive"
	done
	assert_equal "$(objctl -d copy list box)" "$(objctl list box)"
}

@test "an earlier archive of the chain is kept under a name that sorts before its own" {
	for extension in tar tar.gz tar.zst txz; do
		put_keys "full-$extension"
		prints "" objctl export -q --since "$extension.state" -f "v1.2.$extension"
		for night in 1 2; do
			put_keys "$night-$extension"
			fails 0 "kept as 'v1.2.00000$night.$extension'" \
				objctl export -q --since "$extension.state" -f "v1.2.$extension"
		done
		restore ./*."$extension"
	done
}

@test "a kept archive gets a higher number than any that is there, beside the file that a link names" {
	mkdir folder
	ln -s folder/backup latest
	objctl export -q --secrets --since state -f latest
	echo other >folder/backup.000009
	fails 0 "kept as 'backup.000010'" objctl export --since state -f latest
	assert_files folder backup backup.000009 backup.000010
	assert_equal "$(stat -c %a folder/backup.000010)" 600
	restore folder/backup.000010 latest
}

@test "a file that the chain does not need is replaced, as is any with --overwrite" {
	prints "" objctl export -q --since other -f a.tar
	prints "" objctl export -q --since state -f a.tar
	prints "" objctl export -q --since other -f a.tar
	prints "" objctl export -q --since state -f a.tar
	prints "" objctl export -q --since state -f a.tar --overwrite
	prints "" objctl export -q -f a.tar
	prints "" objctl export -q --since state -f a.tar
	echo text >a.tar
	prints "" objctl export -q --since state -f a.tar
	assert_files . a.tar other state
}

@test "a chain in one file name restores after an export that died between its last steps" {
	put_keys first
	objctl export -q --since state -f a.tar
	# The earlier archive has its number, and the new one no name yet.
	ln a.tar a.000001.tar
	put_keys second
	cp state before
	objctl export -q --since state -f a.tar
	# The new archive has its name, and the state is still the old one.
	cp before state
	put_keys third
	prints "" objctl export -q --since state -f a.tar
	restore ./*.tar
}
