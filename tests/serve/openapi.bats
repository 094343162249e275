#!/usr/bin/env bats

load ../support/file_server

check() {
	run -0 python3 -B "$BATS_TEST_DIRNAME/openapi.py" "$@"
}

@test "the OpenAPI document needs no token, and a query reaches a bucket of its name" {
	TOKEN='' expect 200 GET /v1/openapi.json
	assert_reply .openapi 3.0.3
	refused 404 bucket_not_found GET '/v1/openapi.json?prefix='
}

@test "it describes every route of the table, and the check would name one that it lacks" {
	check routes "$ROOT/fcgi/rest/routes.c"
	assert_output ""
	check routes <(sed 's/"PutPart"/"Novel"/' "$ROOT/fcgi/rest/routes.c")
	assert_output "Novel is not among the x-routes of fcgi/rest/openapi.json"
}

@test "a real request to every route, and its reply, are as it says" {
	check replies
	assert_output ""
}
