#!/usr/bin/env bats
# Where OBJECTS_INDEX_DIR may point.

load cli

# usage: refused INDEX_DIR CAUSE
refused() {
	OBJECTS_INDEX_DIR=$1 fails 2 "OBJECTS_INDEX_DIR $2," objctl list box
	assert_said "set OBJECTS_INDEX_DIR to a directory outside the data directory"
}

@test "an index directory inside a bucket is refused, and is not made" {
	mkdir "$OBJECTS_DATA_DIR/box/there"
	for path in there new/deep .objctl/indexes; do
		refused "$OBJECTS_DATA_DIR/box/$path" "is inside the bucket box"
	done
	assert_equal "$(ls "$OBJECTS_DATA_DIR/box")" there
}

@test "an index directory that is or would be a bucket is refused" {
	refused "$OBJECTS_DATA_DIR/box/" "would be the bucket box"
	refused "$OBJECTS_DATA_DIR/indexes" "would be the bucket indexes"
	OBJECTS_DATA_DIR=new refused new/indexes "would be the bucket indexes"
	assert [ ! -e new ]
}

@test "no symlink or relative path hides that" {
	ln -s "$OBJECTS_DATA_DIR/box" bucket
	ln -s bucket/not/yet dangling
	ln -s "$OBJECTS_DATA_DIR" store
	refused bucket/indexes "is inside the bucket box"
	refused dangling "is inside the bucket box"
	refused bucket/../other "would be the bucket other"
	refused store/.objctl/missing/../../box/x "is inside the bucket box"
	OBJECTS_DATA_DIR=store refused "$(realpath bucket)/x" "is inside the bucket box"
	echo OBJECTS_INDEX_DIR=indexes >store/.objctl/config
	refused "" "would be the bucket indexes"
}

@test "an index directory in no bucket is allowed" {
	put_keys k
	mkdir outside
	ln -s "$PWD/outside" "$OBJECTS_DATA_DIR/link"
	for path in "$OBJECTS_DATA_DIR"{/.objctl/indexes,/_indexes,/link,/box/../../beside,-indexes}; do
		OBJECTS_INDEX_DIR=$path prints k objctl list box
		assert [ -f "$path/box.db" ]
	done
}
