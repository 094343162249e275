#!/usr/bin/env bats

load ../support/common
load ../support/server
load ../support/mounts

teardown() {
	stop_server
	unmount_scratch
}

# A store on a 24 MiB filesystem, with a small object and a 4 MiB one.
small_store() {
	mount_scratch "$1" 24M
	export OBJECTS_DATA_DIR=$MOUNT/data
	cd "$BATS_TEST_TMPDIR" || return
	head -c 4M /dev/urandom >old
	head -c 30M /dev/zero >huge
	head -c 40K /dev/urandom >small
	objctl put -q -p files/old old
	objctl put -q files/note <<<"first"
	objctl token >/dev/null
}

# Leaves no block free. ext4 refuses a large write early, and gives back what it held for it later.
fill_disk() {
	local size
	for size in 1M 4K 1K 1K; do
		run ! dd if=/dev/zero of="$MOUNT/filler" bs=$size oflag=append conv=notrunc
		assert_output --partial "No space left on device"
		sync -f "$MOUNT"
	done
}

free_kib() {
	sync -f "$MOUNT"
	df -k --output=avail "$MOUNT" | tail -n 1
}

no_space() {
	run -1 objctl "$@"
	assert_output --partial "No space left on device"
	assert_output --partial "free some space"
}

s3_refuses() {
	TOKEN='' expect 507 PUT "$1" --upload-file "$2" --aws-sigv4 aws:amz:us-east-1:s3 \
		--user "root:$(objctl token --json | jq -r .secret_key)" \
		--header "x-amz-content-sha256: UNSIGNED-PAYLOAD"
	assert_regex "$(<"$BODY")" "<Error><Code>[A-Za-z]+</Code><Message>.*No space left on device"
}

assert_unchanged() {
	objctl get files/old | cmp - old
	assert_equal "$(objctl get files/note)" first
	assert_equal "$(objctl list files)" $'note\nold'
	assert_equal "$(ls "$OBJECTS_DATA_DIR/files")" $'note\nold'
	assert_equal "$(find "$OBJECTS_DATA_DIR" -path '*/.objctl/tmp/*')" ""
}

too_large_by_command_line() {
	local before upload
	small_store "$1"
	upload=$(objctl multipart create files/old)
	before=$(free_kib)
	no_space put files/old huge
	no_space put files/new/deep huge
	no_space append files/old huge
	no_space multipart put files/old "$upload" 1 huge
	assert_unchanged
	assert_equal "$(objctl multipart parts files/old "$upload")" ""
	(($(free_kib) >= before - 256))
}

too_large_by_http() {
	local before
	small_store "$1"
	start_server
	before=$(free_kib)
	refused 507 no_space PUT /v1/files/old --upload-file huge
	refused 507 no_space POST "/v1/files/old?append" --upload-file huge
	s3_refuses /files/old huge
	assert_unchanged
	(($(free_kib) >= before - 256))
	expect 201 PUT /v1/files/new --upload-file small
}

full_by_command_line() {
	small_store "$1"
	fill_disk
	no_space put files/note small
	no_space put files/new/deep small
	no_space append files/note small
	assert_unchanged
	objctl gc files
	objctl delete files/old
	sync -f "$MOUNT"
	objctl put files/new small
	assert_equal "$(objctl list files)" $'new\nnote'
	objctl get files/new | cmp - small
}

full_by_http() {
	small_store "$1"
	start_server
	expect 200 GET /v1/files/note
	fill_disk
	refused 507 no_space PUT /v1/files/note --upload-file small
	s3_refuses /files/new/deep small
	expect 200 GET /v1/files/note
	assert_body first
	assert_unchanged
	expect 200 POST /v1/_admin/gc
	expect 204 DELETE /v1/files/old
	sync -f "$MOUNT"
	expect 201 PUT /v1/files/new --upload-file small
	expect 200 GET /v1/files
	assert_reply '[.objects[].key]' '["new","note"]'
}

@test "ext4: a body that does not fit fails a command and leaves nothing" {
	too_large_by_command_line ext4
}

@test "ext4: a body that does not fit gets 507 and leaves nothing" {
	too_large_by_http ext4
}

@test "ext4: with no block free, commands refuse writes but read, delete and gc" {
	full_by_command_line ext4
}

@test "ext4: with no block free, the server refuses writes but reads, deletes and runs gc" {
	full_by_http ext4
}

@test "tmpfs: a body that does not fit fails a command and leaves nothing" {
	too_large_by_command_line tmpfs
}

@test "tmpfs: with no block free, commands refuse writes but read, delete and gc" {
	full_by_command_line tmpfs
}

@test "tmpfs: with no block free, the server refuses writes but reads, deletes and runs gc" {
	full_by_http tmpfs
}
