#!/usr/bin/env bats
# The object suites again, on buckets that pack their small objects.

load ../support/common
load ../support/bucket

@test "single objects work in a packed bucket" {
	suite_passes_packed objects
}

@test "listings and folders work in a packed bucket" {
	suite_passes_packed listing
}

@test "trees work in a packed bucket" {
	suite_passes_packed trees
}

@test "appends, uploads and batches work in a packed bucket" {
	suite_passes_packed growing
}
