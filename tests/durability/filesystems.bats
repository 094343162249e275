#!/usr/bin/env bats

load ../support/common
load ../support/mounts

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	unmount_scratch
}

cached_percent() {
	fincore --bytes --noheadings --output RES,SIZE "$1" | awk '{ print int(100 * $1 / $2) }'
}

@test "direct_io keeps a large body out of the page cache, in and out" {
	local mib=${DIRECT_IO_MIB:-48}
	head -c "$((mib * 1048576 + 123))" /dev/urandom >body
	objctl bucket create bulk direct_io=true
	run -0 objctl put -q bulk/body body
	[[ $output != *"direct_io is refused"* ]] || skip "io_uring or O_DIRECT is refused here"
	objctl get bulk/body | cmp - body
	objctl get --range 1000001-9000000 bulk/body | cmp - <(tail -c +1000002 body | head -c 8000000)
	[[ $(stat -f -c %T "$OBJECTS_DATA_DIR") != tmpfs ]] || skip "tmpfs is the page cache"
	(($(cached_percent "$OBJECTS_DATA_DIR/bulk/body") < 5))

	objctl bucket unset bulk direct_io
	objctl put -q bulk/body body
	(($(cached_percent "$OBJECTS_DATA_DIR/bulk/body") > 50))
}

@test "direct_io goes on after a short write, and so names what stopped it" {
	head -c 2M /dev/urandom >body
	objctl bucket create bulk direct_io=true
	run -1 bash -c 'ulimit -f 1984; objctl put bulk/body body'
	assert_output --partial "File too large"
	assert_equal "$(objctl list bulk)" ""
}

@test "direct_io rebuilds and compacts tablets" {
	mkdir tree
	head -c 3M /dev/urandom | split -b 10000 - tree/
	objctl bucket create bulk direct_io=true pack_below=64K
	objctl put -qr bulk/kept tree
	objctl put -qr bulk/gone tree
	objctl delete -qr bulk/gone
	assert_equal "$(objctl gc --json | jq -s 'last.tablets')" 1
	rm "$OBJECTS_DATA_DIR"/bulk/.objctl/index.db
	objctl get -qr bulk/kept back
	diff -r tree back
}

@test "direct_io falls back where it is refused, and says so once" {
	mount_scratch ramfs 16M
	export OBJECTS_DATA_DIR=$MOUNT/data
	mkdir tree
	head -c 2M /dev/urandom | tee tree/one >tree/two
	objctl bucket create bulk direct_io=true
	run -0 objctl put -qr bulk tree
	assert_equal "$(grep -c 'direct_io is refused' <<<"$output")" 1
	objctl get bulk/two 2>/dev/null | cmp - tree/two
}

@test "without attributes, sidecars keep all that is known" {
	mount_scratch ramfs 16M
	export OBJECTS_DATA_DIR=$MOUNT/data
	objctl put -qp --public --content-type text/x-log --meta owner=ops files/log <<<"one"
	objctl append -q --pending files/log <<<"two"
	objctl move -q files/log files/dir/log
	objctl put -q files/dir <<<"beside"
	rm "$OBJECTS_DATA_DIR"/files/.objctl/index.db
	assert_equal "$(objctl list files)" $'dir\ndir/log'
	assert_equal "$(objctl stat --json files/dir/log | jq -c '[.content_type, .access, .metadata, .size, .sealed_length]')" \
		'["text/x-log","public",{"owner":"ops"},8,4]'
	echo edited >"$OBJECTS_DATA_DIR/files/dir/log"
	assert_equal "$(objctl stat --json files/dir/log | jq -r .etag)" "$(md5sum <<<"edited" | cut -c-32)"
	objctl delete -qr files
	assert_equal "$(find "$OBJECTS_DATA_DIR/files/.objctl/"{meta,keys} -type f)" ""
}

@test "a bucket may be a mount point, with copies and moves across it" {
	mount_scratch tmpfs 16M
	head -c 1M /dev/urandom >body
	objctl put -qp --meta kind=test near/body body
	mkdir "$OBJECTS_DATA_DIR/far"
	mount --move "$MOUNT" "$OBJECTS_DATA_DIR/far" 2>/dev/null ||
		{ mount --bind "$MOUNT" "$OBJECTS_DATA_DIR/far" && umount "$MOUNT"; }
	MOUNT=$OBJECTS_DATA_DIR/far
	objctl copy -q near/body far/copy
	objctl move -q near/body far/dir/moved
	objctl move -q far/copy near/back
	assert_equal "$(objctl list near; objctl list far)" $'back\ndir/moved'
	cmp body "$MOUNT/dir/moved"
	objctl get near/back | cmp - body
	assert_equal "$(objctl stat --json far/dir/moved | jq -r .metadata.kind)" test
	objctl delete -q far/dir/moved
	run -1 objctl bucket delete far
	assert_output --partial "mount point"
}

@test "a read-only snapshot can be read and listed" {
	mount_scratch tmpfs 16M
	export OBJECTS_DATA_DIR=$MOUNT/data
	objctl bucket create files pack_below=4
	objctl put -q files/packed <<<"1"
	objctl put -q files/plain <<<"a file"
	mount -o remount,ro "$MOUNT"
	assert_equal "$(objctl list files)" $'packed\nplain'
	assert_equal "$(objctl get files/packed)" 1
	run ! objctl put files/new <<<"refused"
	assert_output --partial "Read-only file system"
}

# on_mergerfs OPTIONS: a pool of two branches.
on_mergerfs() {
	mkdir one two
	mount_at "$PWD/pool" mergerfs -o "minfreespace=1M,$1" "$PWD/one:$PWD/two" "$PWD/pool"
	export OBJECTS_DATA_DIR=$PWD/pool/data
}

@test "a filesystem that a host shares is refused, whatever magic number it gives" {
	mount_scratch tmpfs 16M
	export OBJECTS_DATA_DIR=$MOUNT
	for type in 9p virtiofs vboxsf fuse.vmhgfs-fuse; do
		run -2 as_type "$type" "$MOUNT" objctl put default/key <<<refused
		assert_output --partial "is on a network filesystem ($type)"
	done
	assert_equal "$(ls -A "$MOUNT")" ""
	export OBJECTS_SHARED=1 OBJECTS_INDEX_DIR=$PWD/index
	as_type vboxsf "$MOUNT" objctl put -q default/key <<<taken
	assert_equal "$(as_type vboxsf "$MOUNT" objctl get default/key)" taken
}

@test "a filesystem whose locks do not work is refused before the first write" {
	mount_folding "$PWD/mount" nolocks
	export OBJECTS_DATA_DIR=$PWD/mount/data
	run -2 objctl put default/key <<<refused
	assert_output --partial "whose file locks do not work"
	assert [ ! -e mount/data/default/key ]
}

@test "a mergerfs that would turn objects into symlinks is refused" {
	on_mergerfs rename-exdev=rel-symlink
	run -2 objctl put default/key <<<refused
	assert_output --partial "mergerfs with rename-exdev=rel-symlink"
}

@test "on mergerfs, a folder may be on another branch than the bucket's own files" {
	on_mergerfs category.create=epmfs
	mkdir -p one/data/media/.objctl two/data/media/films
	echo old >two/data/media/films/one
	objctl put -q media/films/one <<<new
	assert_equal "$(objctl get media/films/one)" new
	assert [ ! -e two/data/media/films/one ]
}

@test "on mergerfs, an append follows a large put at once, and spares another link" {
	on_mergerfs category.create=epmfs
	head -c 100000 /dev/urandom >body
	objctl put -qp files/log body
	objctl append -q files/log <<<one
	ln pool/data/files/log pool/backup
	objctl append -q files/log <<<two
	objctl get files/log | cmp - <(cat body - <<<$'one\ntwo')
	cmp pool/backup <(cat body - <<<one)
}

@test "with coarse times and no links, attributes or fallocate, the index agrees with the files" {
	mount_scratch exfat 64M
	export OBJECTS_DATA_DIR=$MOUNT/data
	head -c 100000 /dev/urandom >body
	objctl bucket create -q files versioning=enabled
	objctl put -q --meta kind=large files/one body
	objctl move -q files/one files/two
	objctl append -q files/two <<<more
	objctl put -q files/small <<<small
	assert_equal "$(objctl reconcile --json | jq -sc 'last | [.added, .changed, .removed]')" "[0,0,0]"
	assert_equal "$(objctl stat --json files/two | jq -r .metadata.kind)" large
	objctl get files/two | cmp - <(cat body - <<<more)
}

@test "with coarse times, a setting never has the time of the one that it replaces" {
	mount_scratch ext4 64M -I 128
	export OBJECTS_DATA_DIR=$MOUNT/data
	objctl bucket create -q files quota=1G
	local first
	first=$(stat -c %y "$MOUNT/data/files/.objctl/config")
	objctl bucket set -q files quota=2G
	assert [ "$(stat -c %y "$MOUNT/data/files/.objctl/config")" != "$first" ]
}

@test "on bindfs, a file gets the time that the log gives it" {
	mkdir source
	mount_at "$PWD/bound" bindfs source bound
	export OBJECTS_DATA_DIR=$PWD/bound/data
	objctl append -qp files/log <<<one
	assert_equal "$(objctl reconcile --json | jq -sc 'last | [.changed, .unchanged]')" "[0,1]"
}
