#!/usr/bin/env bats
# Storing what a command writes.
# shellcheck disable=SC2016 # for the inner shell

load cli

@test "the output of a command that succeeds is stored, and its words are its own" {
	prints "$(printf '%s|' -d 'a b' --json '$HOME' | md5_of)" \
		objctl put --from-command box/k -- printf '%s|' -d 'a b' --json '$HOME'
	assert_body box/k '-d|a b|--json|$HOME|'
	run -0 --separate-stderr objctl put -q box/k.json --from-command -- sh -c 'cat; echo note >&2' <<<input
	assert_said note
	assert_body box/k.json input
	assert_equal "$(field box/k.json .content_type)" application/json
	prints 12 objctl append --from-command box/k.json -- echo added
	assert_body box/k.json $'input\nadded'
}

@test "a command that fails leaves the object as it was, however much it wrote" {
	objctl put -q box/dump <<<good
	for verb in put append; do
		for size in 0 5 3M; do
			fails 1 "'sh' exited with status 3" \
				objctl $verb --from-command box/dump -- sh -c "head -c $size /dev/zero; exec >&-; exit 3"
		done
		fails 1 "'sh' was ended by signal 9" objctl $verb --from-command box/dump -- sh -c 'echo half; kill -9 $$'
		fails 1 "cannot run 'no-such-dump': No such file" objctl $verb --from-command box/dump -- no-such-dump
	done
	assert_body box/dump good
}

@test "the command's status is seen even if the caller ignores SIGCHLD" {
	fails 1 "exited with status 1" env --ignore-signal=CHLD objctl put --from-command box/k -- false
	env --ignore-signal=CHLD objctl put -q --from-command box/k -- echo text
	assert_body box/k text
}

@test "a command is not run for a missing bucket, and is stopped when the write fails" {
	fails 3 "does not exist" objctl put --from-command missing/k -- touch ran
	assert [ ! -e ran ]
	fails 1 "File too large" prlimit --fsize=2000000 objctl put --from-command box/k -- \
		sh -c 'echo $$ >pid; trap "" PIPE; head -c 30M /dev/zero; exec sleep 600'
	run -1 kill -0 "$(<pid)"
	assert_keys box
}

@test "the command must follow --" {
	fails 2 "--from-command takes BUCKET/KEY -- COMMAND" objctl put --from-command box/k pg_dump -d shop
	fails 2 "takes BUCKET/KEY -- COMMAND" objctl put --from-command box/k --
	fails 2 "--from-command cannot be used with --recursive" objctl put -r --from-command box -- ls
	fails 2 "--from-command cannot be used with --abort" objctl append --abort --from-command box/k -- ls
	assert_files .
}
