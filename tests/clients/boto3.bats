#!/usr/bin/env bats

load clients

round_trip() {
	local python=python3
	"$python" -c "import boto3" 2>/dev/null || python=/usr/bin/python3
	"$python" -B "$BATS_TEST_DIRNAME/round_trip.py"
	assert_stored_as_files
}

@test "boto3 round-trips a tree over HTTP" {
	over http
}

@test "boto3 round-trips a tree over HTTPS" {
	over https
}
