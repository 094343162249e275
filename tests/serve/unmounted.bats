#!/usr/bin/env bats
# A server that was started while its disk, or a bucket's, was not mounted.

load ../support/test_server

@test "export and verify fail where the server found no store" {
	start_server
	refused 404 bucket_not_found GET '/v1/_admin/export?secrets'
	assert_reply .error.message "there is no store: the data directory has no buckets"
	expect 404 HEAD /v1/_admin/export
	expect 404 GET '/v1/default?export'
	expect 404 POST /v1/_admin/verify
	run -3 objctl verify
	expect 201 PUT /v1/default/k -d text
	expect 200 POST /v1/_admin/verify
	assert_reply .objects 1
}
