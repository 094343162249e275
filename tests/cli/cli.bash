# shellcheck shell=bash
# Shared by the suites of this folder. Each test starts in an empty directory, with a bucket "box".

load ../support/common
load ../support/bucket

setup() {
	mkdir "$BATS_TEST_TMPDIR/work"
	cd "$BATS_TEST_TMPDIR/work" || return
	make_bucket box
}

# Stores objects in "box" whose bodies are their keys.
put_keys() {
	jq -nc '$ARGS.positional[] | {op: "put", key: ., data: .}' --args "$@" | objctl batch -q box
}

# Makes files whose contents are their paths.
make_files() {
	local path
	for path; do
		[[ $path != */* ]] || mkdir -p "${path%/*}"
		printf %s "$path" >"$path"
	done
}

md5_of() {
	md5sum "$@" | cut -d' ' -f1
}

# For the checks below. A search for leaks takes longer than the command, whose suite makes one.
look() {
	ASAN_OPTIONS=${ASAN_OPTIONS-}:detect_leaks=0 objctl "$@"
}

# usage: field BUCKET/KEY FILTER
field() {
	look stat --json "$1" | jq -cr "$2"
}

assert_body() {
	assert_equal "$(look get "$1")" "$2"
}

# usage: assert_keys BUCKET[/PREFIX] [KEY]...
assert_keys() {
	local listed
	listed=$(look list "$1")
	assert_equal "$listed" "$(printf '%s\n' "${@:2}")"
}

# usage: assert_files DIRECTORY [PATH]...
assert_files() {
	assert_equal "$(find "$1" ! -type d -printf '%P\n' | LC_ALL=C sort)" "$(printf '%s\n' "${@:2}")"
}

# shellcheck disable=SC2154 # set by `run --separate-stderr`
assert_said() {
	[[ $stderr == *"$1"* ]] || fail "standard error lacks \"$1\": $stderr"
}

# usage: fails STATUS MESSAGE COMMAND...
fails() {
	run "-$1" --separate-stderr "${@:3}"
	assert_said "$2"
}

# usage: prints OUTPUT COMMAND...; it must succeed, with nothing on standard error.
prints() {
	run -0 --separate-stderr "${@:2}"
	assert_equal "$stderr" ""
	assert_output "$1"
}

# Runs objctl as a user whom permissions bind, and who owns the store.
unprivileged() {
	((EUID == 0)) || { objctl "$@" && return || return; }
	local folder=$BATS_TEST_TMPDIR
	while [[ $folder == "$BATS_RUN_TMPDIR"* ]]; do
		chmod o+x "$folder"
		folder=${folder%/*}
	done
	# The build may lie where only root can reach it.
	[[ -e $BATS_TEST_TMPDIR/objctl ]] || {
		cp "$BUILD/objctl" "$BATS_TEST_TMPDIR/objctl"
		chown -R 65534:65534 "$OBJECTS_DATA_DIR"
	}
	setpriv --reuid=65534 --regid=65534 --clear-groups "$BATS_TEST_TMPDIR/objctl" "$@"
}

# Runs a command with a terminal as its input and output, and prints what that shows.
on_terminal() {
	python3 -c 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))' \
		"$@" </dev/null | tr -d '\r'
}

# usage: eventually COMMAND...
eventually() {
	local tries
	for ((tries = 0; tries < 1000; tries++)); do
		"$@" && return
		sleep 0.02
	done
	fail "never came true: $*"
}
