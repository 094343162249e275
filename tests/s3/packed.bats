#!/usr/bin/env bats
# The object suites again, on buckets that pack small objects.

load ../support/common
load ../support/bucket

@test "objects work in a packed bucket" {
	suite_passes_packed object
}

@test "awkward keys and races work in a packed bucket" {
	suite_passes_packed files
}

@test "appends work in a packed bucket" {
	suite_passes_packed append
}
