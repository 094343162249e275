#!/usr/bin/env bats

load clients

restic() {
	command restic --repo "s3:$SERVER_URL/$B" \
		${SERVER_CA:+--cacert "$SERVER_CA"} "$@"
}

round_trip() {
	export RESTIC_PASSWORD=secret
	restic init
	(cd "$TREE" && restic backup .)
	restic check --read-data
	restic restore latest --target back
}

@test "restic round-trips a tree over HTTP" {
	over http
}

@test "restic round-trips a tree over HTTPS" {
	over https
}
