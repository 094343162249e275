# shellcheck shell=bash
# How the object suites make buckets, so that `make test-packed` can run them on packed ones.
#
#   PACK_BELOW  the pack_below setting of every bucket that make_bucket makes

make_bucket() {
	ASAN_OPTIONS=${ASAN_OPTIONS-}:detect_leaks=0 objctl bucket create "$@" ${PACK_BELOW:+"pack_below=$PACK_BELOW"}
}
