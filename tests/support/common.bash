# shellcheck shell=bash
# What every suite starts from: `load ../support/common` at the top of the file.
# Loading does all the work, so a file is free to define its own setup and teardown.
#
#   ROOT              the checkout
#   BUILD             where the programs under test are; first on PATH
#   OBJECTS_DATA_DIR  a store of the test's own that does not exist yet, unless
#                     setup_file exported one for the whole file

bats_require_minimum_version 1.8.0

# The libraries' own loaders start a process for each of their files, which every test would pay for.
load_library() {
	local folder folders file
	IFS=: read -ra folders <<<"$BATS_LIB_PATH"
	for folder in "${folders[@]}"; do
		[[ -d $folder/$1/src ]] || continue
		for file in "$folder/$1"/src/*.bash; do
			# shellcheck source=/dev/null
			source "$file"
		done
		return
	done
	bats_load_library "$1"
}

load_library bats-support
load_library bats-assert

# The caller's settings, credentials and proxies must reach no program under test.
scrub_environment() {
	local name
	for name in $(compgen -e); do
		case $name in
		OBJECTS_* | AWS_* | RCLONE_* | RESTIC_* | OTLP_* | GC_*_SECS | *_proxy | *_PROXY | \
			ADDRESS | ACCESS_LOG | LOG_LEVEL | LOG_FORMAT | SYNC_LINGER_MS | DRAIN_TIMEOUT_SECS | \
			MAX_REQUESTS | SHARED_LOG_SECS | RECONCILE_INTERVAL_SECS)
			unset "$name"
			;;
		esac
	done
	# Teardowns remove, unmount or kill what these name, so only a test may set them.
	unset OPEN IN_MEMORY MOUNT CLIENT FOLLOWER HOLDER SENDER {SERVER,NGINX,FCGIWRAP,RECEIVER}_PID
	export AWS_EC2_METADATA_DISABLED=true
	export AWS_CONFIG_FILE=$BATS_FILE_TMPDIR/aws-config
	export AWS_SHARED_CREDENTIALS_FILE=$BATS_FILE_TMPDIR/aws-credentials
	export XDG_DATA_HOME=$BATS_FILE_TMPDIR/xdg-data
}

find_programs() {
	ROOT=$(cd "${BASH_SOURCE[0]%/*}/../.." && pwd)
	BUILD=${BUILD:-build}
	[[ $BUILD == /* ]] || BUILD=$ROOT/$BUILD
	export ROOT BUILD PATH=$BUILD:$PATH:/usr/sbin:/sbin
}

# bats loads a file once for setup_file and again for each test, which inherits what was exported.
if [[ ${PREPARED_TEST_FILE-} != "$BATS_TEST_FILENAME" ]]; then
	export PREPARED_TEST_FILE=$BATS_TEST_FILENAME
	scrub_environment
	find_programs
fi

if [[ -n ${BATS_TEST_TMPDIR-} ]]; then
	export OBJECTS_DATA_DIR=${OBJECTS_DATA_DIR:-$BATS_TEST_TMPDIR/data}
fi
