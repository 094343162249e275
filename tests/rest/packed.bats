#!/usr/bin/env bats
# The object suites again, on buckets that pack their small objects.

load ../support/common
load ../support/bucket

@test "objects and listings work in a packed bucket" {
	suite_passes_packed objects
}

@test "appends work in a packed bucket" {
	suite_passes_packed append
}

@test "uploads work in a packed bucket" {
	suite_passes_packed multipart
}

@test "batches work in a packed bucket" {
	suite_passes_packed batch
}
