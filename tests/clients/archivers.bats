#!/usr/bin/env bats
# Exports and imports with bsdtar, zip and the compressors, and copies by rsync.

load ../support/common
load ../support/backup

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	[[ -z ${IN_MEMORY-} ]] || rm -r "$IN_MEMORY"
}

@test "GNU tar and bsdtar extract the same files, in any locale" {
	fill_store
	objctl export -q -f store.tar.gz
	for locale in C C.UTF-8; do
		mkdir "gnu-$locale" "bsd-$locale"
		LC_ALL=$locale tar -xf store.tar.gz -C "gnu-$locale"
		run -0 env LC_ALL=$locale bsdtar -xf store.tar.gz -C "bsd-$locale"
		assert_output ""
		diff -r "gnu-$locale" "bsd-$locale"
		assert_equal "$(<"bsd-$locale/packed/deep/$LONG_NAME")" "deep/$LONG_NAME"
		objctl get plain/large | cmp - "bsd-$locale/plain/large"
	done
}

@test "archives of a real tree import byte for byte" {
	IN_MEMORY=$(mktemp -d -p /dev/shm)
	OBJECTS_DATA_DIR=$IN_MEMORY/data
	sums() { (cd "$1" && find . -name .objctl -prune -o -type f -print0 | sort -z | xargs -0 md5sum); }
	sums /usr/include >expected
	(($(wc -l <expected) > 1000))
	tar -c -C /usr/include . | zstd -q | objctl import -q gnu 2>/dev/null
	bsdtar -c -C /usr/include . | objctl import -q bsd 2>/dev/null
	(cd /usr/include && zip -q1ry "$OLDPWD/tree.zip" .)
	objctl import -q zip -f tree.zip 2>/dev/null
	for bucket in gnu bsd zip; do
		sums "$OBJECTS_DATA_DIR/$bucket" | diff expected -
	done
}

@test "every compression that bsdtar writes to a pipe is read, padding and all" {
	echo text >file
	for option in --bzip2 --lz4 --lzip --lzma --xz -Z; do
		bsdtar -c "$option" file | objctl import -q "box/x$option"
		assert_equal "$(objctl get "box/x$option/file")" text
	done
}

@test "a store copied by rsync in safe mode opens whole" {
	fill_store
	objctl safe-mode on
	rsync -aX "$OBJECTS_DATA_DIR/" copy/
	assert_same_store "$OBJECTS_DATA_DIR" copy
	objctl -d copy safe-mode off
	run -0 objctl -d copy reconcile
	assert_output --regexp '^0 added, 0 changed, 0 removed, [0-9]+ unchanged, 0 skipped, 0 damaged$'
	objctl -d copy verify

	rsync -a "$OBJECTS_DATA_DIR/" bare/
	objctl -d bare safe-mode off
	run -0 objctl -d bare reconcile
	assert_line --partial "stripped plain/rich: its attributes are gone"
	diff <(objctl list --versions history) <(objctl -d bare list --versions history)
	diff -r -x .objctl "$OBJECTS_DATA_DIR" bare
	run -6 objctl -d bare verify
	assert_line --partial "damaged plain/rich: its file has lost its attributes"
	objctl -d bare settle plain
	objctl -d bare settle locked
	diff -r -x .objctl "$OBJECTS_DATA_DIR" bare
	objctl -d bare verify
}
