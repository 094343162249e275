# shellcheck shell=bash
# Small filesystems of a test's own. Where a program is missing or mounting is not permitted, the
# test is skipped. Call unmount_scratch from teardown.

# mount_at POINT COMMAND...: runs a command that mounts something there.
mount_at() {
	local why=$BATS_TEST_TMPDIR/mount.errors
	command -v "$2" >/dev/null || skip "$2 is not installed"
	mkdir -p "$1"
	"${@:2}" >"$why" 2>&1 3>&- || skip "cannot mount with $2 here: $(head -1 "$why")"
	echo "$1" >>"$BATS_TEST_TMPDIR/mount.points"
}

# mount_image POINT KIND SIZE [MKFS_OPTION...]
mount_image() {
	local point=$1 kind=$2 image device status=0
	local -A drivers=([exfat]=mount.exfat-fuse [ntfs]=ntfs-3g)
	command -v "mkfs.$kind" >/dev/null || skip "mkfs.$kind is not installed"
	image=$(mktemp "$BATS_TEST_TMPDIR/mount.image.XXXX")
	truncate -s "$3" "$image"
	"mkfs.$kind" "${@:4}" "$image" >/dev/null 2>&1
	[[ ${drivers[$kind]-} ]] || {
		mount_at "$point" mount -o "loop,${MOUNT_OPTIONS-}" "$image" "$point"
		return
	}
	command -v "${drivers[$kind]}" >/dev/null || skip "${drivers[$kind]} is not installed"
	device=$(losetup --find --show "$image" 2>&1) || skip "cannot use a loop device here: $device"
	mkdir -p "$point"
	"${drivers[$kind]}" -o "rw,${MOUNT_OPTIONS-noatime}" "$device" "$point" &>/dev/null 3>&- || status=$?
	losetup --detach "$device" # once it is unmounted
	((status == 0)) || skip "cannot mount $kind here"
	echo "$point" >>"$BATS_TEST_TMPDIR/mount.points"
}

# mount_scratch tmpfs|ramfs|ext4|xfs|btrfs|exfat|ntfs SIZE [MKFS_OPTION...]: sets MOUNT.
mount_scratch() {
	local point=$BATS_TEST_TMPDIR/mount
	if [[ $1 == tmpfs || $1 == ramfs ]]; then
		mount_at "$point" mount -t "$1" -o "size=$2" "$1" "$point"
	else
		mount_image "$point" "$@"
	fi
	MOUNT=$point
}

# mount_folding POINT RULE...: see folding_fs.py.
mount_folding() {
	local source=$BATS_TEST_TMPDIR/${1##*/}.source
	mkdir "$source"
	mount_at "$1" /usr/bin/python3 -B "$ROOT/tests/support/folding_fs.py" "$source" "$@"
}

unmount_scratch() {
	local point points=$BATS_TEST_TMPDIR/mount.points
	while read -r point; do
		[[ $point == "${MOUNT-}" ]] || ! mountpoint -q "$point" || umount --lazy "$point"
	done < <([[ ! -e $points ]] || tac "$points")
	[[ -z ${MOUNT-} ]] || umount --lazy "$MOUNT"
	MOUNT=
	rm -f "$points" "$BATS_TEST_TMPDIR"/mount.image.*
}

# as_type TYPE,OPTIONS DIRECTORY COMMAND...: the mount table tells the command that the directory's
# mount is of that type. It stands in for filesystems that this kernel lacks.
as_type() {
	local table=$BATS_TEST_TMPDIR/mount.table
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount bash -c '
		id=$(findmnt -n -o ID --target "$3" | tail -1)
		sed "/^$id /s/ - .*/ - ${2%%,*} source rw${2#"${2%%,*}"}/" /proc/self/mountinfo >"$1" &&
			mount --bind "$1" /proc/$$/mountinfo && exec "${@:4}"' as_type "$table" "$@"
}
