# shellcheck shell=bash
# How the object suites make buckets, so that they can be run again on packed ones.
#
#   PACK_BELOW  the pack_below setting of every bucket that make_bucket makes

make_bucket() {
	objctl bucket create "$@" ${PACK_BELOW:+"pack_below=$PACK_BELOW"}
}

# suite_passes_packed NAME: a file beside the calling one.
suite_passes_packed() {
	run env -u BATS_TEST_TMPDIR -u OBJECTS_DATA_DIR PACK_BELOW=64K \
		bats --tap "$BATS_TEST_DIRNAME/$1.bats"
	assert_success
}
