# shellcheck shell=bash
# A store that uses every feature, and all that can be seen of one.

LONG_NAME=$(printf 'ü%.0s' {1..100})

fill_store() {
	local id
	objctl bucket create -q plain access=public
	objctl bucket create -q packed pack_below=4K
	objctl bucket create -q history versioning=enabled
	objctl bucket create -q locked object_lock=true
	objctl bucket create -q empty direct_io=true
	jq -nc '$ARGS.positional[] | {op: "put", key: ., data: .}' --args a a/b 'x//y' ../up /root \
		.objctl/config body/ $'new\nline %41' größe $'e\xcc\x81' "deep/$LONG_NAME" "$LONG_NAME$LONG_NAME" |
		tee lines | objctl batch -q plain
	objctl batch -q packed lines
	objctl put -q plain/folder/ </dev/null
	objctl put -q plain/zero </dev/null
	objctl put -q plain/rich --private --content-type a/b --meta k='v w' --tag t=1 \
		--header cache-control=no-store --checksum sha256 <<<rich
	head -c 1300000 /dev/urandom | objctl put -q plain/large
	id=$(objctl multipart create plain/parts)
	objctl multipart put -q plain/parts "$id" 1 <<<part
	objctl multipart complete -q plain/parts "$id"
	objctl append -q plain/log <<<one
	objctl append -q plain/log <<<two
	objctl append -q --pending plain/log <<<three
	objctl put -q plain/rich --version-name draft <<<named
	printf '{"op":"put","key":"%s","data":"%s"}\n' k one k two gone three | objctl batch -q history
	objctl delete -q history/gone
	objctl put -q locked/held <<<held
	objctl lock hold -q locked/held
	objctl tag set -q plain team=web
	objctl bucket set -q packed quota=100
	objctl user add -q alice >/dev/null
}

# describe_store DIRECTORY: by many commands, whose own suites look for their leaks.
describe_store() {
	ASAN_OPTIONS=${ASAN_OPTIONS-}:detect_leaks=0 python3 "$ROOT/tests/support/describe_store.py" "$1"
}

# assert_same_store ONE OTHER
assert_same_store() {
	describe_store "$1" >"$BATS_TEST_TMPDIR/one"
	describe_store "$2" >"$BATS_TEST_TMPDIR/other"
	diff -u "$BATS_TEST_TMPDIR/one" "$BATS_TEST_TMPDIR/other"
}

# flip_bit FILE TEXT: in the first place where the file has that text. Keeps its time.
flip_bit() {
	python3 - "$@" <<-'END'
		import os, sys
		path, text = sys.argv[1:]
		before = os.stat(path)
		with open(path, "r+b") as file:
		    at = file.read().index(text.encode())
		    file.seek(at)
		    file.write(bytes([text.encode()[0] ^ 1]))
		os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
	END
}
