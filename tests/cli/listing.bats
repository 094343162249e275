#!/usr/bin/env bats
# list, and copy, move and delete with and without -r.

load cli

@test "keys come in byte order, and paging ends" {
	put_keys obj1 obj/ a/x obj+ a.b/x
	assert_keys box a.b/x a/x obj+ obj/ obj1
	assert_keys box/obj obj+ obj/ obj1
	after='' pages=()
	while after=$(objctl list --delimiter / --limit 1 --after "$after" box) && [[ -n $after ]]; do
		pages+=("$after")
		((${#pages[@]} < 10))
	done
	assert_equal "${pages[*]}" "a.b/ a/ obj+ obj/ obj1"
	prints "" objctl list --limit 0 box
}

@test "list -l, -0 and --json" {
	put_keys d/x $'new\nline'
	run -0 objctl list -l box/d
	assert_output --regexp "^ +3  20[0-9T:.-]+Z  $(printf d/x | md5_of)  d/x$"
	objctl list -0 box | cmp - <(printf 'd/x\0new\nline\0')
	assert_equal "$(objctl list --json box/d)" \
		"$(field box/d/x '{key, size, etag, content_type, access, last_modified}')"
	prints '{"prefix":"d/"}' objctl list --json --delimiter / box/d
}

@test "copy keeps the bytes, the ETag and the metadata but for what is asked" {
	objctl put box/a --meta one=1 --content-type text/x-a <<<body
	make_bucket other
	prints "" objctl copy box/a other/b
	objctl copy box/a box/c --meta two=2 --public
	assert_body other/b body
	assert_equal "$(field other/b 'del(.key, .last_modified)')" "$(field box/a 'del(.key, .last_modified)')"
	assert_equal "$(field box/c '[.metadata, .access, .content_type]')" '[{"one":"1","two":"2"},"public","text/x-a"]'
	objctl copy box/a box/a --content-type text/x-b
	assert_equal "$(field box/a .content_type)" text/x-b
	assert_body box/a body
}

@test "copy and move into a folder or a bucket keep the name" {
	put_keys d/one d/two
	objctl copy box/d/one box/e/
	objctl move box/d/two box/e/
	objctl copy -p box/d/one other
	assert_keys box d/one e/one e/two
	assert_keys other one
}

@test "move keeps all that stat shows, in a bucket and between two" {
	objctl put box/a --meta one=1 --checksum sha1 <<<body
	before=$(field box/a 'del(.key)')
	make_bucket other
	objctl move box/a box/b
	objctl move box/b box/b
	objctl move box/b other/c
	assert_equal "$(field other/c 'del(.key)')" "$before"
	assert_keys box
}

@test "a copy or move that fails changes nothing" {
	put_keys a b
	fails 4 box/b objctl copy --if-none-match box/a box/b
	fails 4 box/b objctl move --if-none-match box/a box/b
	fails 4 box/a objctl move --if-match 0123 box/a box/c
	fails 3 box/absent objctl move box/absent box/b
	fails 3 nowhere objctl move box/a nowhere/a
	assert_keys box a b
	assert_body box/b b
}

@test "-r takes a folder, and no key that merely starts alike" {
	put_keys logs logs.txt logs/a logs/d/b logs2/x
	make_bucket other
	prints "2 copied" objctl copy -r box/logs other/kept
	prints "2 moved" objctl move -r other/kept other/renamed/
	prints "2 moved" objctl move -r other/renamed box/back
	prints "2 fetched (14 B), 0 unchanged, 0 failed" objctl get -r box/logs out
	prints "2 deleted" objctl delete -r box/logs
	assert_keys box back/a back/d/b logs logs.txt logs2/x
	assert_keys other
	assert_files out a d/b
	assert_body box/back/d/b logs/d/b
}

@test "-r on a folder without objects has status 3" {
	put_keys logs
	fails 3 "no objects under box/logs/" objctl delete -r box/logs
	fails 3 "no objects under box/logs/" objctl copy -r box/logs box/x
	fails 3 "no objects under box/logs/" objctl move -r box/logs box/x
	fails 3 "no objects under box/logs/" objctl get -r box/logs out
	assert [ ! -e out ]
	prints "0 deleted" objctl delete -rf box/logs
}

@test "an unset variable does not empty a bucket, but its bare name does" {
	put_keys a d/b
	fails 2 "empty prefix" objctl delete -r box/
	fails 2 "empty prefix" objctl put -r --delete s3://box/ .
	fails 2 "bucket name" objctl delete -r ""
	assert_keys box a d/b
	prints "2 deleted" objctl delete -r box
	prints "0 deleted" objctl delete -r box
}

@test "--dry-run lists and changes nothing" {
	put_keys d/a
	prints $'delete box/d/a\ndry run: 1 deleted' objctl delete -rn box/d
	prints $'move box/d/a\ndry run: 1 moved' objctl move -rn box/d box/e
	prints $'copy box/d/a\ndry run: 1 copied' objctl copy -rnp box/d other
	assert_keys box d/a
	prints box objctl list
}

@test "folders that overlap are copied and moved as they were" {
	put_keys a/x/z a/x/x/z
	objctl copy -r box/a/x box/a
	assert_body box/a/z a/x/z
	assert_body box/a/x/z a/x/x/z
	objctl move -r box/a box/a/x
	assert_keys box a/x/x/x/z a/x/x/z a/x/z
	assert_body box/a/x/z a/x/z
	fails 2 "the same folder" objctl move -r box/a box/a/
}

@test "copy -r names a key that would be too long, and copies the rest" {
	put_keys "d/$(printf 'k%.0s' {1..1020})" d/short
	fails 2 "would exceed 1024 bytes" objctl copy -r box/d box/longer
	assert_keys box/longer longer/short
}

@test "more objects than fit in one group are copied and deleted" {
	mapfile -t keys < <(seq -f d/%04.0f 2100)
	put_keys "${keys[@]}"
	prints "2100 copied" objctl copy -r box/d box/e
	prints "2100 deleted" objctl delete -r box/d
	assert_keys box "${keys[@]/d/e}"
}
