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

# usage: fill_packed DISK_SIZE; leaves it full of objects of 1,000 bytes with random keys.
fill_packed() {
	mount_scratch ext4 "$1"
	export OBJECTS_DATA_DIR=$MOUNT/data
	cd "$BATS_TEST_TMPDIR" || return
	objctl bucket create -q box pack_below=64K
	objctl bucket create -q other
	local count=2000 round=0
	while ((count >= 10)); do
		random_puts $((++round)) $count | objctl batch -q box 2>refusal || ((count /= 4, 1))
	done
	grep -q "No space left on device" refusal
}

# usage: random_puts SEED COUNT; each body starts with its key.
random_puts() {
	awk -v seed="$1" -v count="$2" 'BEGIN {
		srand(seed)
		for (i = 0; i < count; i++) {
			key = sprintf("%x/%06x%06x-%d", rand() * 16, rand() * 2^24, rand() * 2^24, seed)
			printf "{\"op\":\"put\",\"key\":\"%s\",\"data\":\"%-1000s\"}\n", key, key
		}
	}'
}

takes_writes_again() {
	objctl put -q other/new <<<body
	objctl put -q box/new <<<body
	objctl verify -q
}

@test "deleting all that filled a packed bucket, and gc, give the disk back" {
	fill_packed "${FULL_DISK_SIZE:-48M}"
	objctl delete -q -r box
	objctl gc -q
	assert_equal "$(objctl list box)" ""
	(($(du -sk "$OBJECTS_DATA_DIR/box/.objctl/log" | cut -f1) < 1024))
	takes_writes_again
}

@test "deleting a sixteenth of it is enough, and the rest stays" {
	fill_packed "${FULL_DISK_SIZE:-48M}"
	objctl list box | grep -v ^0/ >kept
	objctl delete -q -r box/0
	objctl gc -q
	objctl list box | cmp - kept
	takes_writes_again
	rm "$OBJECTS_DATA_DIR"/box/.objctl/index.db*
	objctl list box 2>/dev/null | grep -vx new | cmp - kept
}

@test "DeleteObjects empties a packed bucket that has filled the disk" {
	fill_packed "${FULL_DISK_SIZE:-48M}"
	start_server
	objctl list box | split -l 1000 - page-
	local page secret
	secret=$(objctl token --json | jq -r .secret_key)
	for page in page-*; do
		printf '<Delete><Quiet>true</Quiet>%s</Delete>' "$(sed 's|.*|<Object><Key>&</Key></Object>|' "$page")" >request
		TOKEN='' expect 200 POST "/box?delete=" --data-binary @request --aws-sigv4 aws:amz:us-east-1:s3 \
			--user "root:$secret" --header "x-amz-content-sha256: UNSIGNED-PAYLOAD" \
			--header "Content-MD5: $(openssl md5 -binary request | base64)"
		refute_regex "$(<"$BODY")" "<Error>"
	done
	assert_equal "$(objctl list box)" ""
	expect 200 POST /v1/_admin/gc
	takes_writes_again
}

# usage: filled_by_another KIND SETTING
filled_by_another() {
	mount_scratch "$1" "${3:-64M}"
	export OBJECTS_DATA_DIR=$MOUNT/data
	cd "$BATS_TEST_TMPDIR" || return
	objctl bucket create -q box "$2"
	random_puts 1 3000 | objctl batch -q box
	fill_disk
}

deleting_all_frees_the_log() {
	objctl delete -q -r box
	objctl gc -q
	assert_equal "$(objctl list box)" ""
	(($(du -sk "$OBJECTS_DATA_DIR/box/.objctl/log" | cut -f1) < 256))
	objctl verify -q
}

@test "on a disk that another program has filled, 3,000 packed objects are deleted and freed" {
	filled_by_another ext4 pack_below=64K
	deleting_all_frees_the_log
}

@test "so they are on Btrfs, where a hole frees nothing" {
	filled_by_another btrfs pack_below=64K 256M
	deleting_all_frees_the_log
}

@test "there, a tablet that is mostly alive is compacted in less room than it needs" {
	filled_by_another tmpfs pack_below=64K 24M
	objctl list box | grep -v '^[01]/' >kept
	objctl delete -q -r box/0 box/1
	objctl gc -q
	(($(du -sk "$OBJECTS_DATA_DIR/box/.objctl/log" | cut -f1) < 3400))
	objctl list box | cmp - kept
	objctl verify -q
}

@test "there, deletes that come one at a time do not each start a segment" {
	filled_by_another tmpfs pack_below=64K 24M
	local key
	for key in $(objctl list box | head -n 20); do
		objctl delete -q "box/$key"
	done
	(($(find "$OBJECTS_DATA_DIR/box/.objctl/log" -name '????????????????-????????????????' | wc -l) < 5))
	objctl verify -q
}

@test "there, plain and versioned objects are deleted too" {
	filled_by_another tmpfs versioning=enabled
	objctl delete -q -r --versions box/0
	objctl bucket set -q box quota=1G
	assert_equal "$(objctl list --versions box/0/)" ""
	objctl verify -q
}
