#!/usr/bin/env bats
# Versioning, named versions and tags.

load cli

# usage: write BUCKET/KEY TEXT [OPTION]...; prints the version's id.
write() {
	printf %s "$2" | objctl put --json "$1" "${@:3}" | jq -r .version_id
}

# usage: assert_history BUCKET[/PREFIX] "STATE KEY"...
assert_history() {
	assert_equal "$(objctl list --versions "$1" | awk '{print $1, $3}')" "$(printf '%s\n' "${@:2}")"
}

@test "versions are kept, read and deleted by id, and the current one is the plain file" {
	printf zero | objctl put -q box/k
	objctl bucket set box versioning=enabled
	one=$(write box/k one) two=$(write box/k two)
	prints "current  $two  k"$'\n'"old      $one  k"$'\n'"old      null              k" \
		objctl list --versions box
	prints one objctl get --version-id "$one" box/k
	prints zero objctl get --version-id null box/k
	assert_equal "$(field box/k .version_id)" "$two"
	objctl copy --version-id "$one" box/k box/other
	assert_body box/other one
	objctl delete --version-id "$two" box/k
	assert_body box/k one
	[[ -n ${PACK_BELOW-} ]] || assert_equal "$(<"$OBJECTS_DATA_DIR/box/k")" one
	fails 3 "$two" objctl get --version-id "$two" box/k
	fails 3 "$two" objctl delete --version-id "$two" box/k
	fails 2 "--version-id" objctl get -r --version-id "$one" box out
	run ! objctl get --version-id ../k box/k
}

@test "restore undeletes, or brings back a version, and keeps the history" {
	objctl bucket set box versioning=enabled
	one=$(write box/k one --tag a=b)
	write box/k two
	fails 4 "box/k is not deleted" objctl restore box/k
	objctl delete box/k
	fails 3 "objctl restore" objctl get box/k
	marker=$(objctl list --versions --json --limit 1 box | jq -r 'select(.delete_marker).version_id')
	fails 1 "is a delete marker" objctl get --version-id "$marker" box/k
	fails 1 "is a delete marker" objctl restore --version-id "$marker" box/k
	prints "$(printf two | md5_of)" objctl restore box/k
	assert_body box/k two
	objctl restore -q --version-id "$one" box/k
	assert_body box/k one
	assert_equal "$(field box/k .tags)" '{"a":"b"}'
	assert_history box "current k" "old k" "marker k" "old k" "old k"
	fails 3 "no version to restore" objctl restore box/never
}

@test "restore -r undeletes a folder, and --at goes back to a time" {
	put_keys d/a d/b d2/c
	touch -d 2020-01-01 "$OBJECTS_DATA_DIR"/box/d/*
	objctl reconcile -q box
	objctl bucket set box versioning=enabled
	objctl delete -q -r box
	write box/d/b new
	prints $'restore box/d/a\ndry run: 1 restored' objctl restore -r --dry-run box/d
	prints "1 restored" objctl restore -r box/d
	assert_keys box d/a d/b
	assert_body box/d/b new
	fails 3 "no version from that time" objctl restore --at 2019-01-01 box/d/b
	objctl restore -q --at 2021-01-01 box/d/b
	assert_body box/d/b d/b
	fails 2 "is no time" objctl restore --at 2021 box/d/b
}

@test "an unchanged tree makes no versions, but a new tag does" {
	objctl bucket set box versioning=enabled
	make_files tree/a tree/b
	objctl put -q -r --delete box tree
	objctl put -q -r --delete box tree
	assert_history box "current a" "current b"
	rm tree/b
	objctl put -q -r --delete --tag x=y box tree
	objctl put -q -r --delete --tag x=y box tree
	assert_history box "current a" "old a" "deleted b" "old b"
}

@test "delete --versions and bucket delete --force remove whole histories" {
	objctl bucket set box versioning=enabled
	put_keys d/a d/ab e
	put_keys d/a
	write box/d/a named --version-name v1
	objctl delete -q -r box
	fails 4 "not empty" objctl bucket delete box
	objctl delete --versions box/d/a
	assert_history box "deleted d/ab" "old d/ab" "deleted e" "old e"
	fails 3 "box/d/a has no versions" objctl delete --versions box/d/a
	run objctl delete -r --versions --dry-run box/d
	assert_line "dry run: 2 deleted"
	prints "2 deleted" objctl delete -r --versions box/d
	assert_history box "deleted e" "old e"
	fails 2 "empty prefix" objctl bucket delete --force box/
	objctl bucket delete --force box
	prints "" objctl list
}

@test "named versions are written, replaced, read and deleted on their own" {
	write box/app one --version-name v1.0
	assert_keys box
	put_keys app
	write box/app two --version-name v2
	write box/app again --version-name v1.0
	fails 4 "already exists" objctl put --if-none-match --version-name v2 box/app </dev/null
	objctl copy --as-version kept box/app box/app
	objctl batch -q box <<<'{"op":"put","key":"app","data":"three","version_name":"v3"}
{"op":"delete","key":"app","version_name":"v2"}'
	prints again objctl get --version-name v1.0 box/app
	assert_body box/app app
	objctl delete box/app
	prints $'named    kept              app\nnamed    v1.0              app\nnamed    v3                app' \
		objctl list --versions box
	prints 'named    v3                app' objctl list --versions --after app --after-version '~v1.0' box
	prints $'words\nv1.0\nv3' objctl __complete -- get box/app --version-name v
	objctl restore -q --version-name v3 box/app
	assert_body box/app three
	objctl delete --version-name v3 box/app
	fails 3 v3 objctl stat --version-name v3 box/app
	objctl bucket delete --force box
}

@test "tags are set with a write or afterwards, and change nothing else" {
	objctl bucket set box versioning=enabled
	id=$(write box/k text --tag Team=web --tag 'a b=c=ü')
	before=$(field box/k '[.etag, .last_modified, .version_id]')
	objctl tag set box/k Team=ops new=
	objctl tag unset box/k 'a b'
	prints $'Team=ops\nnew=' objctl tag list box/k
	assert_equal "$(field box/k '[.etag, .last_modified, .version_id]')" "$before"
	objctl batch -q box <<<'{"op":"put","key":"k","data":"","tags":{"From":"batch"}}'
	assert_equal "$(field box/k .tags)" '{"From":"batch"}'
	fails 2 "tags" objctl tag set box/k {0..9}=x
	fails 1 "line 1" objctl batch box <<<'{"op":"put","key":"k","data":"","tags":{"a":1}}'
	objctl tag clear --version-id "$id" box/k
	prints '{}' objctl tag list --json --version-id "$id" box/k
	prints From=batch objctl tag list box/k
}

@test "a bucket has tags of its own" {
	objctl tag set box b=2 a=1
	objctl tag set box b=3
	prints $'a=1\nb=3' objctl tag list box
	fails 2 "has no key" objctl tag clear box/
	fails 2 "tags" objctl tag set box {1..49}=x
	objctl tag clear box
	prints "" objctl tag list box
}
