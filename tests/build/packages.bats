#!/usr/bin/env bats
# packaging/need, with a list of its own and stand-ins for apt-get and sudo.

load ../support/common

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	mkdir bin
	cp "$ROOT/packaging/need" .
	cat >packages <<-LIST
		# task package probe

		build  libc6-dev  header stdio.h
		serve  gadget     file $PWD/gadget
		test   libnone    header no/such/header.h
		test   none       command no-such-command
	LIST
	cat >bin/apt-get <<-'SCRIPT'
		#!/bin/sh
		echo "apt-get $*"
		case $* in *install*gadget*) touch gadget ;; esac
	SCRIPT
	printf '#!/bin/sh\nexec "$@"\n' >bin/sudo
	chmod +x bin/*
	PATH=$PWD/bin:$PATH
}

@test "nothing is said or installed when nothing is missing" {
	run -0 ./need build
	assert_output ""
}

@test "--check names what is missing and installs nothing" {
	run -1 ./need --check build test
	assert_line --index 0 "Missing packages, by their Debian names: libnone none"
	refute_output --partial "apt-get -"
}

@test "what is missing is announced, then installed" {
	run -0 ./need build serve
	assert_line --index 0 --regexp "^Installing missing packages with (sudo )?apt-get: gadget$"
	assert_line --index 2 --regexp "^apt-get .* install --no-install-recommends gadget$"
}

@test "a package that is still missing afterwards is a failure" {
	run -1 ./need serve test
	assert_line "Missing packages, by their Debian names: libnone none"
}
