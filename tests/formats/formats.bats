#!/usr/bin/env bats
# What a release stored, every later one opens whole. The files beside this never change.

load ../support/common

FORMATS=(format-1)

shows() {
	"$BATS_TEST_DIRNAME/record" --show | diff "$BATS_TEST_DIRNAME/$1.expected" -
}

@test "a store of each format opens whole, after a crash and without its index" {
	local format upload
	for format in "${FORMATS[@]}"; do
		mkdir "$BATS_TEST_TMPDIR/$format"
		tar --extract --xattrs --no-same-owner --warning=no-timestamp \
			--file "$BATS_TEST_DIRNAME/$format.tar.xz" --directory "$BATS_TEST_TMPDIR/$format"
		export OBJECTS_DATA_DIR=$BATS_TEST_TMPDIR/$format/data
		objctl list -l packed >"$BATS_TEST_TMPDIR/listed"
		rm "$OBJECTS_DATA_DIR"/*/.objctl/index.db
		objctl list -l packed | diff "$BATS_TEST_TMPDIR/listed" -
		shows "$format"
		objctl verify -q
		assert_equal "$(objctl get plain/logged)" "only in the log"
		assert_equal "$(objctl events packed | head -n 1 | jq -r '.kind + " " + .key')" "put text"
		upload=$(objctl multipart list --json plain | jq -r .upload_id)
		objctl multipart complete plain/unfinished "$upload"
		assert_equal "$(objctl get plain/unfinished)" "a part"
	done
}

@test "an export of each format imports whole" {
	local format
	for format in "${FORMATS[@]}"; do
		export OBJECTS_DATA_DIR=$BATS_TEST_TMPDIR/$format
		objctl import --secrets -q -f "$BATS_TEST_DIRNAME/$format.export.tar.xz"
		shows "$format"
	done
}
