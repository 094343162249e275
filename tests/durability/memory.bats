#!/usr/bin/env bats
# An object that is larger than the memory allowed. LARGE_SIZE=5G is the full trial.

load ../support/common
load ../support/server

LIMIT_KIB=65536

setup() {
	SIZE=$(numfmt --from=iec "${LARGE_SIZE:-160M}")
	objctl bucket create large
}

teardown() {
	stop_server
	rm -rf "$OBJECTS_DATA_DIR"
}

# The same bytes each time, in which no two blocks are alike.
content() {
	head -c "$SIZE" /dev/zero | openssl enc -aes-128-ctr -K "$(printf %032d 1)" -iv "$(printf %032d 2)"
}

# within_limit WHAT KIB. A sanitizer's own memory is no measure of the program's.
within_limit() {
	[[ -z ${LARGE_SIZE-} ]] || echo "# $1: $2 KiB resident at most" >&3
	[[ -n ${SANITIZE-} ]] || (($2 > 0 && $2 <= LIMIT_KIB)) || fail "$1 took $2 KiB"
}

measured() {
	/usr/bin/time -f %M -o "$BATS_TEST_TMPDIR/peak" "$@"
}

# The sum of the peaks of a process and all its descendants.
family_peak() {
	local total child
	total=$(awk '$1 == "VmHWM:" { print $2 }' "/proc/$1/status")
	for child in $(ps -o pid= --ppid "$1"); do
		total=$((total + $(family_peak "$child")))
	done
	echo "$total"
}

# through_nginx PATH CURL_ARGUMENT...
through_nginx() {
	local request=(fetch --fail --max-time 900 "${@:2}" "$SERVER_URL$1")
	content | "${request[@]}" --upload-file - --output /dev/null "${FRAMING[@]}"
	cmp <("${request[@]}") <(content)
	within_limit "the supervisor, the responder and nginx" "$(family_peak "$SERVER_PID")"
}

@test "a large object goes in and out through a pipe in little memory" {
	content | measured objctl put large/object
	within_limit "objctl put" "$(<"$BATS_TEST_TMPDIR/peak")"
	measured objctl get large/object | cmp - <(content)
	within_limit "objctl get" "$(<"$BATS_TEST_TMPDIR/peak")"
}

@test "a large object of unknown length goes in and out of the native API in little memory" {
	FRAMING=(--header "Transfer-Encoding: chunked")
	start_server
	through_nginx /v1/large/object --header "Authorization: Bearer $ROOT_TOKEN"
}

@test "a large object goes in and out of the S3 API in little memory" {
	FRAMING=(--header "Transfer-Encoding:" --header "Content-Length: $SIZE")
	start_server
	through_nginx /large/object --aws-sigv4 aws:amz:us-east-1:s3 \
		--user "root:$(objctl token --json | jq -r .secret_key)" \
		--header "x-amz-content-sha256: UNSIGNED-PAYLOAD"
}
