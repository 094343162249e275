#!/usr/bin/env bats

load clients

rclone() {
	command rclone --retries 1 ${SERVER_CA:+--ca-cert "$SERVER_CA"} "$@"
}

# With the bucket's own key, as a backup job would have.
round_trip() {
	objctl bucket create "$B"
	rclone config create store s3 provider=Other "endpoint=$SERVER_URL" "access_key_id=$B" \
		"secret_access_key=$(objctl token "$B" --json | jq -r .secret_key)" >/dev/null
	rclone sync "$TREE" "store:$B"
	assert_stored_as_files
	run -0 rclone check "$TREE" "store:$B"
	assert_output --partial " 0 differences found"
	refute_output --partial "could not be checked"
	rclone move "store:$B/with space" "store:$B/moved"
	rclone move "store:$B/moved" "store:$B/with space"
	rclone sync "store:$B" back
}

@test "rclone round-trips a tree over HTTP" {
	over http
}

@test "rclone round-trips a tree over HTTPS" {
	over https
}
