#!/usr/bin/env bats
# Files, pipes, terminals and signals at the edges of the program.
# shellcheck disable=SC2016 # scripts for an inner shell

load cli

@test "get replaces FILE by a new one with the same mode, through a link too" {
	put_keys new
	make_files file
	chmod 640 file && ln file earlier && ln -s file link && ln -s made dead
	objctl get box/new link
	objctl get box/new dead
	assert_equal "$(cat file earlier made)" newfilenew
	assert_equal "$(stat -c %a file)" 640
	assert [ -L link ]
	assert_files . dead earlier file link made
}

@test "get into a directory uses the end of the key" {
	put_keys d/name d/..
	objctl get box/d/name .
	fails 2 "does not end in a file name" objctl get box/d/.. .
	fails 1 "cannot write 'absent/x'" objctl get box/d/name absent/x
	assert_files . name
}

@test "get writes devices, FIFOs and open descriptors in place" {
	put_keys body
	objctl get box/body /dev/null
	mkfifo fifo
	objctl get box/body fifo &
	assert_equal "$(cat fifo)" body
	wait $!
	{ printf '<' && objctl get box/body /dev/stdout && objctl get box/body /dev/fd/7 7>&1 && printf '>'; } >file
	assert_equal "$(cat file)" "<bodybody>"
	assert [ -p fifo ]
}

@test "a get that fails leaves FILE as it was, and nothing else" {
	head -c 3000000 /dev/zero | objctl put box/large
	make_files file
	fails 3 box/absent objctl get box/absent file
	fails 1 "cannot write 'file': File too large" bash -c 'ulimit -f 1024; objctl get box/large file'
	touch -r "$OBJECTS_DATA_DIR/box/large" "$BATS_TEST_TMPDIR/time"
	printf X | dd of="$OBJECTS_DATA_DIR/box/large" conv=notrunc status=none
	touch -r "$BATS_TEST_TMPDIR/time" "$OBJECTS_DATA_DIR/box/large"
	fails 6 box/large objctl get box/large file
	assert_equal "$(cat file)" file
	assert_files . file
}

@test "a get that is killed leaves FILE as it was, and nothing else" {
	truncate -s 20G "$OBJECTS_DATA_DIR/box/huge"
	make_files file
	is_writing() { find "/proc/$1/fd" -lname "$PWD/*" | grep -q .; }
	objctl get box/huge file &
	eventually is_writing $!
	kill -TERM $!
	wait $! || status=$?
	assert_equal "$status" 143
	assert_equal "$(cat file)" file
	assert_files . file
}

@test "a put that is killed or finds the disk full leaves the old object" {
	put_keys k
	mkfifo fifo
	objctl put box/k fifo &
	{ head -c 3000000 /dev/zero && kill -KILL $!; } >fifo
	wait $! || true
	head -c 3000000 /dev/zero >large
	FAULT=ENOSPC FAULT_AT=1 FAULT_STAYS=1 fails 1 "No space left" "$BUILD/faults/objctl" put box/k large
	assert_body box/k k
	assert_equal "$(find "$OBJECTS_DATA_DIR" -size +2M)" ""
}

@test "a closed pipe ends the program quietly, or with a message where SIGPIPE is ignored" {
	head -c 3000000 /dev/zero | objctl put box/large
	prints 141 env --default-signal=PIPE bash -c 'objctl get box/large | true; echo "${PIPESTATUS[0]}"'
	fails 1 "cannot write to standard output: Broken pipe" \
		env --ignore-signal=PIPE bash -o pipefail -c 'objctl get box/large | true'
}

@test "a full output disk is an error of every command that prints" {
	put_keys k
	for command in "get box/k" "list box" "stat --json box/k" token help --version; do
		fails 1 "cannot write to standard output: No space left" bash -c "objctl $command >/dev/full"
	done
	fails 1 "cannot write '/dev/full': No space left" objctl get box/k /dev/full
}

@test "closed standard descriptors harm nothing" {
	put_keys k
	fails 1 "standard input" bash -c 'objctl put box/k <&-'
	fails 1 "standard output" bash -c 'objctl get box/k >&-'
	run -3 bash -c 'objctl delete box/absent 2>&-'
	make_files file
	objctl put -q box/other file <&- >&- 2>&-
	assert_body box/k k
	assert_body box/other file
	prints "0 added, 0 changed, 0 removed, 2 unchanged, 0 skipped, 0 damaged" objctl reconcile
}

@test "control characters are escaped on a terminal and in messages, and exact in a pipe" {
	key=$'a\e[2J\n\xc2\x9b語'
	put_keys "$key"
	prints "$key" objctl list box
	prints 'a\x1b[2J\n\u009b語' on_terminal objctl list box
	assert_equal "$(on_terminal objctl list --json box | cut -d, -f1)" '{"key":"a\u001B[2J\n\u009b語"'
	fails 3 'box/b\x1b[2J' objctl get $'box/b\e[2J'
}

@test "progress shows on a terminal only" {
	slow='{ head -c 2M /dev/zero; sleep 0.6; echo; } | objctl put'
	bash -c "$slow box/piped" >/dev/null 2>piped &
	on_terminal bash -c "$slow -q box/quiet" >quiet &
	run -0 on_terminal bash -c "$slow box/shown"
	wait
	assert_output --partial "MiB read"
	assert_equal "$(cat piped quiet)" ""
}

@test "memory does not grow with the size of an object" {
	[[ -z ${SANITIZE-} ]] || skip "the sanitizers use memory of their own"
	head -c 100M /dev/zero | /usr/bin/time -f %M -o put.kib objctl put box/large
	/usr/bin/time -f %M -o get.kib objctl get box/large | cmp - <(head -c 100M /dev/zero)
	assert [ "$(sort -n put.kib get.kib | tail -1)" -lt 24576 ]
}
