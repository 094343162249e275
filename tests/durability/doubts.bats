#!/usr/bin/env bats
# Nothing is destroyed on one file's word, and no loss is silent.

load harmed

packed() {
	objctl bucket set -q box pack_below=1M
}

older_state_is_mended() {
	fill a
	cp "$(own state)" state
	fill b
	fill c
	cp state "$(own state)"
	"$@"
	upkeep
	assert_filled a
	assert_filled b
	assert_filled c
	assert_body box/after-c after-c
	drop_index
	assert_filled c
}

@test "an older state that is copied back costs no tablet" {
	packed
	older_state_is_mended true
	is_sound
}

@test "nor does it in a bucket that has no shadow" {
	packed
	older_state_is_mended rm -r "$OBJECTS_DATA_DIR/.objctl/buckets"
	is_sound
}

@test "an older state takes no file back to before an append that the log no longer holds" {
	cp "$(own state)" state
	head -c 100K /dev/urandom >chunk
	printf first | objctl put -q box/journal
	objctl append -q box/journal chunk
	cp state "$(own state)"
	rm -r "$OBJECTS_DATA_DIR/.objctl/buckets"
	objctl get box/journal | cmp - <(printf first && cat chunk)
	is_sound
}

@test "a tablet that is moved away is missed, and its objects return with it" {
	packed
	fill a
	fill b
	local tablet
	tablet=$(segment 1)
	mv "$tablet" away
	drop_index
	upkeep
	verify_names "box/a-1: its tablet cannot be read" "${tablet##*/}: this tablet is missing"
	fails 6 "box/a-1 is damaged" objctl get box/a-1
	assert_filled b
	mv away "$tablet"
	assert_filled a
	is_sound
}

@test "without its summary too, what it may have replaced is in doubt until it returns" {
	packed
	put_keys account deleted
	fill a
	printf new | objctl put -q box/account
	objctl delete -q box/deleted
	fill b
	mkdir away
	mv "$(segment 2)"* away
	drop_index
	upkeep
	verify_names "this tablet is missing, and nothing names all of its keys" "box/account: a later"
	fails 6 "box/account is in doubt" objctl get box/account
	fails 6 "box/deleted is in doubt" objctl get box/deleted
	assert_body box/after-b after-b
	mv away/* "$(own log)"
	assert_body box/account new
	fails 3 "does not exist" objctl get box/deleted
	assert_filled a
	assert_filled b
	is_sound
}

@test "settle gives up a tablet's objects by name, and verify then passes" {
	packed
	fill a
	fill b
	rm "$(segment 1)"
	run -0 --separate-stderr objctl settle --dry-run box
	assert_output "dry run: 10 given up, 0 accepted, 0 left damaged"
	verify_names box/a-9
	run -0 --separate-stderr objctl settle box
	assert_output "10 given up, 0 accepted, 0 left damaged"
	assert_said "given-up box/a-9: its tablet cannot be read; it is deleted"
	is_sound
	objctl gc -q
	drop_index
	assert_keys box after-a after-b b-{1..9}
	is_sound
}

@test "a damaged second record never lets the first be served, and costs no other key" {
	packed
	put_keys other
	printf old | objctl put -q box/account
	printf new | objctl put -q box/account
	flip "$(segment -1)" OBJR
	drop_index
	fails 6 "box/account is damaged" objctl get box/account
	assert_body box/other other
	upkeep
	verify_names box/account
	objctl settle -q box 2>/dev/null
	drop_index
	assert_keys box other
	is_sound
}

@test "where nothing names its key, all that is older is in doubt, and settle accepts that" {
	packed
	printf old | objctl put -q box/account
	printf new | objctl put -q box/account
	put_keys later
	flip "$(segment -1)" account
	rm -r "$(own heads)"
	drop_index
	fails 6 "box/account is in doubt" objctl get box/account
	assert_body box/later later
	upkeep
	verify_names "box/account: a later write" "the log is damaged, and nothing names"
	run -0 --separate-stderr objctl settle box
	assert_said "a packed object that is older may be out of date"
	assert_body box/account old
	is_sound
}

@test "the index of another history is not trusted" {
	export OBJECTS_INDEX_DIR=$PWD/indexes
	packed
	put_keys first
	cp -a "$OBJECTS_DATA_DIR" earlier
	put_keys old1 old2
	assert_keys box first old1 old2
	rm -r "$OBJECTS_DATA_DIR"
	cp -a earlier "$OBJECTS_DATA_DIR"
	OBJECTS_INDEX_DIR=$PWD/others put_keys new1 new2
	assert_keys box first new1 new2
	rm -r "$OBJECTS_DATA_DIR"
	cp -a earlier "$OBJECTS_DATA_DIR"
	OBJECTS_INDEX_DIR=$PWD/others put_keys one1 one2 one3
	assert_keys box first one1 one2 one3
	is_sound
}

@test "no tablet goes on the word of the index" {
	packed
	fill a
	fill b
	objctl list box >/dev/null
	sqlite3 "$(own index.db)" 'DELETE FROM objects; UPDATE tablets SET live = 0; DELETE FROM checks'
	objctl gc -q
	assert_filled a
	sqlite3 "$(own index.db)" 'DELETE FROM tablets'
	objctl gc -q
	sqlite3 "$(own index.db)" "DELETE FROM objects WHERE key = CAST('b-2' AS BLOB)"
	objctl reconcile -q
	assert_filled a
	assert_filled b
}

@test "a bucket that has lost its own directory says so, and keeps its settings" {
	objctl bucket set -q box pack_below=1K versioning=enabled quota=1M access=public
	put_keys packed
	objctl export -q --since chain -f full.tar
	rm -r "$(own .)/../.objctl"
	make_files "$OBJECTS_DATA_DIR/box/synced"
	run -6 objctl doctor -q
	assert_output --partial "box/.objctl/state: it is missing"
	upkeep
	verify_names "its .objctl directory was removed or replaced" box/.objctl/config
	run objctl bucket show --json box
	assert_equal "$(jq -c '[.versioning, .quota, .access]' <<<"$output")" \
		'["enabled",1048576,"private"]'
	fails 6 box objctl export --since chain -f next.tar
	objctl -d restored import -q -f full.tar
	objctl -d restored import -q -f next.tar 2>/dev/null || (($? == 6))
	assert_equal "$(objctl -d restored get box/packed)" packed
	objctl settle -q box 2>/dev/null
	assert_equal "$(grep -c -e versioning=enabled -e quota=1048576 "$(own config)")" 2
	is_sound
}

@test "a bucket that is made again by a command has no doubts about the one before" {
	put_keys a
	mv "$OBJECTS_DATA_DIR/box" elsewhere
	run objctl doctor
	assert_output --partial "this bucket was moved away or removed by hand"
	objctl bucket create -q box
	is_sound
}

@test "an earlier copy of a bucket is served, and verify tells what it lacks" {
	put_keys a
	cp -a "$OBJECTS_DATA_DIR/box" earlier
	put_keys b c
	rm -r "$OBJECTS_DATA_DIR/box"
	cp -a earlier "$OBJECTS_DATA_DIR/box"
	assert_equal "$(objctl get box/a 2>/dev/null)" a
	verify_names "an earlier copy, which lacks the last 2 or more of its changes"
	objctl settle -q box 2>/dev/null
	is_sound
}

@test "an export of a bucket in doubt records no deletion" {
	packed
	fill a
	objctl export -q --since chain -f 1.tar
	rm "$(segment 1)"*
	drop_index
	run -6 --separate-stderr objctl export --json --since chain -f 2.tar
	assert_equal "$(tail -n 1 <<<"$output" | jq .deleted)" 0
	assert_said "this tablet is missing"
}

@test "a segment of another history is set aside, not followed or removed" {
	packed
	put_keys first
	cp -a "$OBJECTS_DATA_DIR" earlier
	fill a
	cp -a earlier/. "$OBJECTS_DATA_DIR"
	verify_names "is no part of the log"
	fill b
	assert_filled b
	drop_index
	assert_keys box after-b b-{1..9} first
	run -0 --separate-stderr objctl settle box
	assert_equal "$(grep -lr after-a "$(own set-aside)" | wc -l)" 1
	fails 4 "is not empty" objctl bucket delete box
}

@test "an older manifest is made anew, and a hand edit of the settings still counts" {
	packed
	fill a
	cp "$(own manifest)" manifest
	fill b
	cp manifest "$(own manifest)"
	echo quota=1G >>"$(own config)"
	drop_index
	assert_filled b
	verify_names "manifest: it was lost or out of date"
	objctl settle -q box 2>/dev/null
	assert_equal "$(objctl bucket show --json box | jq -r .quota)" 1073741824
	is_sound
}

@test "no edit of the settings turns versioning off" {
	objctl bucket set -q box versioning=enabled
	printf one | objctl put -q box/k
	echo quota=1G >"$(own config)"
	printf two | objctl put -q box/k
	assert_equal "$(objctl list --versions box | wc -l)" 2
	verify_names box/.objctl/config
}

@test "an older copy of the lifecycle rules expires nothing" {
	objctl bucket lifecycle -q box - <<<'{"Rules":[{"Status":"Enabled","Filter":{},"Expiration":{"Date":"2020-01-01"}}]}'
	cp -a "$(own documents/lifecycle)" rules
	objctl bucket lifecycle -q box - <<<'{"Rules":[{"Status":"Enabled","Filter":{},"Expiration":{"Days":900}}]}'
	put_keys kept
	cp -a rules "$(own documents/lifecycle)"
	fails 6 "its lifecycle document is not the one that was last set" objctl gc
	assert_keys box kept
}

@test "a version whose file is removed is missed until it is back" {
	objctl bucket set -q box versioning=enabled
	put_keys k
	put_keys k
	local version
	version=$(find "$(own versions)" -type f)
	mv "$version" away
	upkeep
	drop_index
	verify_names "box/k: version "
	mv away "$version"
	objctl reconcile -q
	assert_equal "$(objctl list --versions box | wc -l)" 2
	is_sound
}

@test "settle sets a rotten file aside, and keeps the bytes of one whose metadata is damaged" {
	put_keys rotten
	printf body | objctl put -q --public box/bare
	flip "$OBJECTS_DATA_DIR/box/rotten" rotten
	setfattr -n user.access -v nonsense "$OBJECTS_DATA_DIR/box/bare"
	run -0 --separate-stderr objctl settle box
	assert_output "1 given up, 1 accepted, 0 left damaged"
	assert_keys box bare
	assert_equal "$(field box/bare .access)" private
	assert_equal "$(<"$(own set-aside/1-rotten)")" $'\xffotten'
	prints "" objctl verify -q
}

@test "a file that has lost its attributes stays private, and verify tells of its metadata" {
	objctl bucket set -q box access=public
	printf body | objctl put -q --private --meta=a=b box/stripped
	printf body | objctl put -q --private --meta=a=b box/edited
	cp --preserve=timestamps "$OBJECTS_DATA_DIR/box/stripped" stripped
	echo other >edited
	mv stripped edited "$OBJECTS_DATA_DIR/box"
	for _ in before after; do
		assert_equal "$(field box/stripped .access) $(field box/edited .access)" "private private"
		verify_names "box/stripped: its file has lost its attributes"
		refute_regex "${stderr?}" "damaged box/edited"
		upkeep
	done
	assert_body box/stripped body
	printf body | objctl put -q box/stripped
	is_sound
}

@test "a copy whose files were read before its log serves no older value" {
	printf old | objctl put -q box/replaced
	put_keys deleted from same
	cp -a "$OBJECTS_DATA_DIR" copy
	printf new | objctl put -q box/replaced
	objctl delete -q box/deleted
	objctl move -q box/from box/to
	rm -r copy/box/.objctl copy/box/from
	cp -a "$(own .)" copy/box/.objctl
	export OBJECTS_DATA_DIR=$PWD/copy
	upkeep
	local key
	for key in replaced deleted to; do
		fails 6 "box/$key is in doubt" objctl get "box/$key"
		verify_names "damaged box/$key: "
	done
	assert_body box/same same
	objctl settle -q box 2>/dev/null
	assert_keys box deleted replaced same
	is_sound
}

@test "a copy of a store that is still has no doubts, and is then edited like any other" {
	packed
	fill a
	head -c 2M /dev/zero | objctl put -q box/large
	cp -a "$OBJECTS_DATA_DIR" copy
	export OBJECTS_DATA_DIR=$PWD/copy
	is_sound
	rm copy/box/large
	objctl reconcile -q
	is_sound
}

@test "a bucket that is renamed to a name that was used before keeps its own settings" {
	put_keys k
	objctl bucket set -q box versioning=enabled
	objctl put -q -p other/k <<<other
	rm -r "$OBJECTS_DATA_DIR/box"
	mv "$OBJECTS_DATA_DIR/other" "$OBJECTS_DATA_DIR/box"
	assert_body box/k other
	is_sound
	refute_regex "$(objctl bucket show box)" enabled
}

@test "rules that were deleted do not count again when their file is copied back" {
	objctl bucket lifecycle -q box - <<<'{"Rules":[{"Status":"Enabled","Filter":{},"Expiration":{"Days":1}}]}'
	cp -a "$(own documents/lifecycle)" saved
	objctl bucket lifecycle -q --remove box
	cp -a saved "$(own documents/lifecycle)"
	upkeep
	verify_names "documents/lifecycle"
	objctl settle -q box
	assert [ ! -e "$(own documents/lifecycle)" ]
	objctl verify -q
}

@test "a copy without attributes serves no older value of the same size" {
	objctl put -q box/k <<<one
	cp -p "$OBJECTS_DATA_DIR/box/k" earlier
	objctl put -q box/k <<<two
	put_keys other
	objctl list box >/dev/null
	cp -r --preserve=timestamps "$OBJECTS_DATA_DIR" copy
	cp -p earlier copy/box/k
	OBJECTS_DATA_DIR=$PWD/copy fails 6 "box/k is in doubt" objctl get box/k
	OBJECTS_DATA_DIR=$PWD/copy assert_body box/other other
}

@test "settle tells what it would do in safe mode too" {
	put_keys rotten
	flip "$OBJECTS_DATA_DIR/box/rotten" rotten
	touch "$OBJECTS_DATA_DIR/.objctl/safe-mode"
	run -0 --separate-stderr objctl settle --dry-run box
	assert_said "box/rotten"
	assert [ -e "$OBJECTS_DATA_DIR/box/rotten" ]
}
