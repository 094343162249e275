#!/usr/bin/env bats
# `make install` and `make uninstall`, of the programs that are already built.

load ../support/test_server

@test "the installed programs serve, and are upgraded by an install and a reload" {
	prefix="$PWD/my prefix"
	"$BATS_TEST_DIRNAME/make-built" install PREFIX="$prefix"
	BUILD=$prefix/bin start_server
	expect 201 PUT /v1/default/k -d text
	"$BATS_TEST_DIRNAME/make-built" install PREFIX="$prefix"
	"$prefix/bin/objctl" reload
	assert_equal "$(readlink "/proc/$(pgrep -n -P "$SERVER_PID" -x objctl-fcgi)/exe")" \
		"$prefix/bin/objctl-fcgi"
	expect 200 GET /v1/default/k
}

@test "a C program builds against the installed library, and each header stands alone" {
	"$BATS_TEST_DIRNAME/make-built" install PREFIX="$PWD/my prefix"
	export PKG_CONFIG_PATH="$PWD/my prefix/lib/pkgconfig"
	assert_equal "objctl $(pkg-config --modversion objctl)" "$(objctl --version)"
	pkg-config --cflags --libs objctl | xargs cc -std=c11 -Wall -Werror -o example \
		${SANITIZE:+-fsanitize=$SANITIZE} "$BATS_TEST_DIRNAME/example.c"
	./example "$OBJECTS_DATA_DIR"
	assert_equal "$(objctl get default/hello)" world
	pkg-config --cflags objctl | xargs cc -std=c11 -fsyntax-only "my prefix"/include/objctl/*.h
}

@test "DESTDIR stages the files, and uninstall removes them and no others" {
	umask 077
	"$BATS_TEST_DIRNAME/make-built" install DESTDIR="$PWD/stage" PREFIX=/opt/o
	cd stage/opt/o
	assert_equal "$(stat -c %a bin/objctl-fcgi lib/libobjctl.a lib/pkgconfig/objctl.pc share \
		share/man/man{1/objctl-reload.1,8/objctl-fcgi.8} share/bash-completion/completions/objctl \
		share/zsh/site-functions/_objctl share/fish/vendor_completions.d/objctl.fish | xargs)" \
		"755 644 644 755 644 644 644 644 644"
	grep -qx libdir=/opt/o/lib lib/pkgconfig/objctl.pc
	touch bin/other
	"$BATS_TEST_DIRNAME/make-built" uninstall DESTDIR="$BATS_TEST_TMPDIR/stage" PREFIX=/opt/o
	assert_equal "$(find . -type f -o -name '*objctl*')" ./bin/other
}
