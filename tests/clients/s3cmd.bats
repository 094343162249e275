#!/usr/bin/env bats

load clients

configure() {
	local address=${SERVER_URL#*://} secure=False
	[[ -z ${SERVER_CA-} ]] || secure=True
	printf '%s\n' "[default]" "access_key = $AWS_ACCESS_KEY_ID" \
		"secret_key = $AWS_SECRET_ACCESS_KEY" "host_base = $address" "host_bucket = $address" \
		"use_https = $secure" "ca_certs_file = ${SERVER_CA-}" >.s3cfg
}

round_trip() {
	export LC_ALL=C.UTF-8
	configure
	s3cmd mb "s3://$B"
	run -0 s3cmd sync "$TREE/" "s3://$B/"
	refute_output --partial WARNING
	assert_stored_as_files
	s3cmd info "s3://$B" "s3://$B/a+b c"
	s3cmd mv "s3://$B/a+b c" "s3://$B/moved"
	s3cmd --signature-v2 mv "s3://$B/moved" "s3://$B/a+b c"
	mkdir back
	run -0 s3cmd sync "s3://$B/" back/
	refute_output --partial WARNING
	s3cmd rb --recursive --force "s3://$B"
	assert_equal "$(objctl bucket list)" ""
}

@test "s3cmd round-trips a tree over HTTP" {
	over http
}

@test "s3cmd round-trips a tree over HTTPS" {
	over https
}
