#!/usr/bin/env bats
# put -r, import and reconcile of enough files for them to use several threads.

load cli

# 12 MB in 200 files, which makes four transactions.
make_tree() {
	mkdir in
	head -c 12000000 /dev/urandom | split -b 60000 -d -a 3 - in/
}

@test "a tree of several transactions goes through put -r, export and import" {
	make_tree
	objctl bucket set box pack_below=64K
	prints "200 stored (11.4 MiB), 0 unchanged, 0 deleted, 0 skipped, 0 failed" objctl put -r box in
	objctl export -q box -f box.tar
	objctl import -q --objects-only other -f box.tar
	diff -r -x .objctl in "$OBJECTS_DATA_DIR/other"
}

@test "a commit that fails behind the reading fails the command, and none follows it" {
	make_tree
	# The last file alone would fit.
	echo small >in/z
	tar --sort=name -cf in.tar -C in .
	objctl bucket set box quota=6M
	fails 5 "would pass its quota" objctl import box -f in.tar
	count=$(objctl list box | wc -l)
	assert [ "$count" -gt 50 ]
	assert_equal "$(objctl list box)" "$(seq -f %03.0f 0 $((count - 1)))"

	objctl delete -q -r --force box
	fails 5 "would pass its quota" objctl put -r box in
	assert_output ""
	assert_files "$OBJECTS_DATA_DIR/box/.objctl/tmp"
	objctl verify -q box
}

@test "an archive that is cut short leaves every file before the cut" {
	make_tree
	tar --sort=name -cf in.tar -C in .
	truncate -s $((512 + 150 * (512 + 60416) + 1000)) in.tar
	fails 1 "cut short" objctl import box -f in.tar
	assert_equal "$(objctl list box)" "$(seq -f %03.0f 0 149)"
}

@test "a later member wins, and a link finds its file, across transactions" {
	make_tree
	ln in/000 in/link
	tar --sort=name -cf in.tar -C in .
	echo newer >in/070
	tar -rf in.tar -C in ./070
	objctl import -q box -f in.tar
	diff -r -x .objctl in "$OBJECTS_DATA_DIR/box"
}

@test "among many files just written, reconcile finds the few whose attributes changed" {
	mapfile -t keys < <(seq -f %03.0f.txt 300)
	put_keys "${keys[@]}"
	cd "$OBJECTS_DATA_DIR/box"
	setfattr -n user.content-type -v text/csv 007.txt
	setfattr -n user.access -v public 150.txt
	setfattr -n user.metadata -v broken 299.txt
	run -6 --separate-stderr objctl reconcile --json box
	assert_equal "$(jq -c 'select(.unchanged) | [.changed, .damaged, .unchanged]' <<<"$output")" "[2,1,297]"
	assert_equal "$(objctl list --json box/007 | jq -r .content_type)" text/csv
	assert_equal "$(objctl list --json box/150 | jq -r .access)" public
}
