# shellcheck shell=bash
# Real S3 clients with default settings. A file defines `round_trip`, which stores $TREE in the
# bucket $B and fetches it into ./back, and runs it by `over http` and `over https`.

load ../support/common
load ../support/server

make_tree() {
	export TREE=$BATS_FILE_TMPDIR/tree
	mkdir -p "$TREE/with space/deep/er" "$TREE/日本語"
	head -c 200M /dev/urandom >"$TREE/large + ünïcode.bin"
	: >"$TREE/empty"
	local name
	for name in "with space/deep/er/file" "日本語/🙂.txt" "a+b c" "100%" "%41%2F" "a&b=c?d#e" \
		"<tag>" "it's \"quoted\"" "-dash" "~!@\$^*()[]{};,:" "trailing." ".hidden" "with space.txt" \
		"$(printf 'n%.0s' {1..200})"; do
		echo "is $name" >"$TREE/$name"
	done
}

setup_file() {
	make_tree
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export HOME=$BATS_TEST_TMPDIR XDG_CONFIG_HOME=$BATS_TEST_TMPDIR XDG_CACHE_HOME=$BATS_TEST_TMPDIR
	export B=bucket
}

teardown() {
	stop_server
	rm -rf "$OBJECTS_DATA_DIR" "$BATS_TEST_TMPDIR/back"
}

# serve http|https
serve() {
	if [[ $1 == https ]]; then start_https_server; else start_server; fi
	export AWS_ACCESS_KEY_ID=root AWS_DEFAULT_REGION=us-east-1 AWS_REGION=us-east-1
	AWS_SECRET_ACCESS_KEY=$(objctl token --json | jq -r .secret_key)
	export AWS_SECRET_ACCESS_KEY
	# A client without a secret would look for one beyond this machine.
	assert_regex "$AWS_SECRET_ACCESS_KEY" '^[0-9a-f]{64}$'
}

over() {
	serve "$1"
	round_trip
	diff -r "$TREE" back
}

# The bucket's directory holds the tree itself, as plain files.
assert_stored_as_files() {
	diff -r --exclude .objctl "$TREE" "$OBJECTS_DATA_DIR/$B"
}
