#!/usr/bin/env bats
# The programs as built, whatever the flags claim.

load ../support/common

# each_program CHECK READELF_OPTION: with readelf's words in $output.
each_program() {
	local program
	for program in objctl objctl-fcgi; do
		run -0 readelf --wide "$2" "$BUILD/$program"
		"$1"
	done
}

relocates_at_start() {
	assert_line --regexp '\(FLAGS\) .*BIND_NOW'
	assert_line --regexp '\(FLAGS_1\) .*PIE'
	refute_line --regexp 'TEXTREL|RPATH|RUNPATH'
}

protects_memory() {
	assert_line --partial GNU_RELRO
	assert_line --regexp 'GNU_STACK .* RW +0x'
	refute_line --regexp ' RWE '
}

@test "the programs are position-independent, and bound at the start" {
	[[ -z ${SANITIZE-} ]] || skip "a sanitized build is not"
	each_program relocates_at_start --dynamic
}

@test "their relocations are read-only, and nothing is both writable and executable" {
	each_program protects_memory --segments
}

# The objects, since a library that is linked statically would give a program these names too.
@test "each part is compiled with the stack protector and _FORTIFY_SOURCE" {
	[[ -z ${SANITIZE-} ]] || skip "the sanitizers take their place"
	for part in cmd fcgi libcore; do
		run -0 find "$BUILD/obj/$part" -name '*.o' -exec nm --undefined-only {} +
		assert_output --partial __stack_chk_fail
		assert_output --partial __snprintf_chk
	done
}
