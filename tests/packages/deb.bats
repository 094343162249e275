#!/usr/bin/env bats
# The Debian package, installed in a throwaway overlay of this machine's root.
# shellcheck disable=SC2016 # the scripts run inside it

load ../support/common

setup_file() {
	command -v dpkg-shlibdeps >/dev/null || return 0
	export DEB=$BATS_FILE_TMPDIR/objctl.deb
	cd "$ROOT" || return
	mv "$(MAKE=$BATS_TEST_DIRNAME/make-built packaging/deb/build "$BUILD" 0.0.test)" "$DEB"
}

setup() {
	[[ -n ${DEB-} ]] || skip "this machine has no dpkg-dev"
	cd "$BATS_TEST_TMPDIR" || return
}

# in_overlay: runs the script on standard input, with namespaces of its own for mounts,
# processes and the network, so that nothing of it remains.
in_overlay() {
	unshare --mount --pid --fork --net true 2>/dev/null || skip "making namespaces needs root"
	[[ ! -e /var/lib/objctl ]] || skip "this machine has a store of the package's"
	mkdir scratch
	run unshare --mount --pid --fork --net --kill-child bash -euc '
		mount -t tmpfs tmpfs scratch && mkdir scratch/{upper,work,root} && cd scratch
		mount -t overlay overlay -o lowerdir=/,upperdir=upper,workdir=work root || exit 77
		mount --rbind /dev root/dev && mount -t proc proc root/proc
		mount -t tmpfs tmpfs root/run && mount -t tmpfs tmpfs root/tmp
		cp "$DEB" root/tmp
		rm -f root/var/lib/man-db/auto-update root/etc/nginx/sites-enabled/*
		ip link set lo up
		exec chroot root env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin ASAN_OPTIONS=detect_leaks=0 \
			bash -euxo pipefail -c "$1"' - "$(cat)"
	((status != 77)) || skip "this machine cannot mount an overlay of its root"
	assert_success
}

@test "installed, it serves behind the system's nginx; purged, it leaves the store and nginx whole" {
	in_overlay <<-'SCRIPT'
		site() { nginx -T 2>/dev/null | md5sum; }
		before=$(site)
		dpkg --install --force-depends /tmp/objctl.deb
		test "$(site)" = "$before"
		test "$(stat -c '%U %a' /var/lib/objctl)" = "objctl 750"
		test -L /etc/systemd/system/timers.target.wants/objctl-gc.timer
		test -z "$(systemd-analyze verify --man=no /lib/systemd/system/objctl* 2>&1 | grep objctl)"

		# What systemd would do with the units.
		unit() { sed -n "s/^$1=//p" /lib/systemd/system/objctl.{socket,service}; }
		set -a && . /etc/default/objctl && set +a
		mkdir /run/objctl
		systemd-socket-activate -l "$(unit ListenStream)" -E OBJECTS_DATA_DIR -E ACCESS_LOG \
			-E ASAN_OPTIONS setpriv --reuid=objctl --regid=objctl --clear-groups $(unit ExecStart) &
		server=$!
		timeout 20 sh -c 'until chown objctl:www-data /run/objctl/fcgi.sock; do sleep 0.05; done'
		chmod "$(unit SocketMode)" /run/objctl/fcgi.sock
		ln -s ../sites-available/objctl /etc/nginx/sites-enabled/
		nginx

		api() { curl -fsS -H "Authorization: Bearer $(objctl token)" "127.0.0.1:9000/v1/$1" "${@:2}"; }
		api default/web -X PUT -d kept
		echo root | objctl put default/cron
		dpkg --install --force-depends /tmp/objctl.deb
		$(unit ExecReload)
		test "$(api default/cron)" = root
		timeout 20 sh -c 'until test -s "$ACCESS_LOG"; do sleep 0.05; done'
		logrotate --force /etc/logrotate.d/objctl
		api default/web
		kill $server
		wait $server
		grep -q default/web "$ACCESS_LOG.1"
		grep -q default/web "$ACCESS_LOG"

		dpkg --remove objctl
		nginx -t
		dpkg --purge objctl
		test "$(site)" = "$before"
		test "$(cat /var/lib/objctl/default/web)" = kept
		test -z "$(find /etc /usr/bin /var/log -name '*objctl*')"
	SCRIPT
}

@test "it depends on what the programs link and load" {
	run -0 dpkg-deb --field "$DEB" Depends
	for package in libc6 libfcgi0ldbl libsqlite3-0 libarchive13 libcurl4 nginx; do
		assert_output --regexp "(^|, )$package(,| |$)"
	done
}
