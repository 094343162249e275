#!/usr/bin/env bats
# The command line itself, help and the manual pages.

load cli

# "put", "bucket", "bucket create", ...
all_commands() {
	local command
	for command in $(objctl __complete -- "$@" "" | sed -n 's/\t.*//p'); do
		echo "$@" "$command"
		[[ $command == help ]] || (($#)) || all_commands "$command"
	done
}

@test "--version" {
	run -0 objctl --version
	assert_output --regexp '^objctl [0-9]+\.[0-9]+\.[0-9]+$'
}

@test "options go anywhere, in any spelling, until --" {
	make_files ./-file
	objctl put box/a --content-type=text/x-a -q -- -file
	objctl --json "-d$OBJECTS_DATA_DIR" put box/b ./-file --content-type -odd
	assert_equal "$(objctl ls box --json | jq -r .content_type | xargs)" "text/x-a -odd"
	assert_equal "$(objctl list -l0 box | tr -cd '\0' | wc -c)" 2
}

@test "a mistyped command or option suggests the nearest" {
	fails 2 "unknown command 'lsit'; did you mean 'list'?" objctl lsit
	fails 2 "did you mean 'create'?" objctl bucket craete x
	fails 2 "did you mean '--dry-run'?" objctl put --dryrun
	assert_said "see 'objctl help put'"
	fails 2 "did you mean '--delete'?" objctl put -r -delete box .
	fails 2 "did you mean 'put'?" objctl help ptu
	run -2 objctl frobnicate
	refute_output --partial "did you mean"
}

@test "a line that is not whole has status 2 and prints no data" {
	fails 2 "Usage: objctl" objctl
	assert_output ""
	fails 2 "missing COMMAND" objctl bucket
	fails 2 "missing DST" objctl copy box/a
	fails 2 "unexpected operand 'c'" objctl get box/a b c
	fails 2 "--limit needs a value" objctl list box --limit
	fails 2 "--limit takes a whole number, not '-1'" objctl list box --limit -1
	fails 2 "--json takes no value" objctl list --json=yes
	fails 2 "unknown option '-z'" objctl list -lz
}

@test "every command has help with an example, which needs no store" {
	mapfile -t commands < <(all_commands)
	assert [ ${#commands[@]} -gt 25 ]
	for command in "${commands[@]}"; do
		read -ra words <<<"$command"
		text=$(SYNC_LINGER_MS=bad objctl "${words[@]}" --help)
		[[ $text == "Usage: objctl $command "*Examples:*"objctl $command"* ]] || fail "$text"
		assert_equal "$(objctl help "${words[@]}")" "$text"
	done
}

@test "the examples use only options that exist" {
	while read -r example; do
		read -ra words <<<"$example"
		objctl "${words[@]:1}" --help >/dev/null
	done < <(all_commands | xargs -L1 objctl help | sed -n '/^Examples:/,/^Usage:/s/^  [^ #]/&/p' |
		grep -o 'objctl [a-z][^|&)>]*' | sed 's/ -- .*//')
}

@test "the manual pages are current; 'make man' makes them so" {
	mkdir man
	objctl __manuals man
	diff -r --exclude='*.8' "$ROOT/man" man
	prints "" mandoc -Tlint man/*
	mandoc -Tascii man/objctl.1 | sed 's/.\x08//g' >page
	grep -q OBJECTS_DATA_DIR page
	grep -q 'objctl-put(1)' page
}
