# shellcheck shell=bash
# Small filesystems of a test's own. Where mounting is not permitted, the test is skipped.

# mount_scratch tmpfs|ramfs|ext4|xfs SIZE: sets MOUNT. Call unmount_scratch from teardown.
mount_scratch() {
	local kind=$1 size=$2 point=$BATS_TEST_TMPDIR/mount why
	local source=(-t "$kind" -o "size=$size" "$kind")
	mkdir "$point"
	if [[ $kind != tmpfs && $kind != ramfs ]]; then
		truncate -s "$size" "$point.image"
		"mkfs.$kind" -q "$point.image"
		source=(-o loop "$point.image")
	fi
	why=$(mount "${source[@]}" "$point" 2>&1) || skip "cannot mount $kind here: ${why%%$'\n'*}"
	MOUNT=$point
}

unmount_scratch() {
	[[ -z ${MOUNT-} ]] || umount --lazy "$MOUNT"
	MOUNT=
	rm -f "$BATS_TEST_TMPDIR/mount.image"
}
