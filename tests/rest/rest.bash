# shellcheck shell=bash
# One server for each file, and for each test a bucket of its own: $BUCKET, at the path $B.

load ../support/common
load ../support/bucket
load ../support/server

setup_file() {
	LOG_LEVEL=debug start_server
}

teardown_file() {
	stop_server
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	BUCKET=test-$BATS_TEST_NUMBER B=/v1/test-$BATS_TEST_NUMBER
	make_bucket "$BUCKET"
}

# put KEY TEXT [CURL_ARGUMENT...]
put() {
	expect 201 PUT "$B/$1" --data-raw "$2" --header 'Content-Type:' "${@:3}"
}

# assert_object KEY TEXT
assert_object() {
	expect 200 GET "$B/$1"
	assert_body "$2"
}

# assert_keys KEY...: the whole listing.
assert_keys() {
	expect 200 GET "$B"
	assert_reply '[.objects[].key] | join(" ")' "$*"
}

etag_of() {
	local sum
	sum=$(printf %s "$1" | md5sum)
	echo "\"${sum%% *}\""
}

content_md5() {
	echo "Content-MD5: $(printf %s "$1" | openssl md5 -binary | base64)"
}

# has_under_way COUNT: of requests, besides the one that asks.
has_under_way() {
	[[ $(fetch "$SERVER_URL/metrics") == *$'\n'"objctl_requests_in_flight $(($1 + 1))"$'\n'* ]]
}

# cut_off METHOD PATH FRAMING_HEADER: sends standard input as the start of a body, hangs up, and
# waits until the responder has dealt with that.
cut_off() {
	local id=cut-$BATS_TEST_NUMBER-$RANDOM
	# For CGI, nginx passes on no request before it has all of it.
	[[ ${SERVER_MODE-} == cgi ]] || wait_until has_under_way 0
	open_request "$1" "$2" "$3" "x-request-id: $id"
	cat >&"$CONNECTION"
	# nginx drops a request whose client has gone before it is passed on.
	[[ ${SERVER_MODE-} == cgi ]] || wait_until has_under_way 1
	exec {CONNECTION}>&-
	[[ ${SERVER_MODE-} == cgi ]] || wait_until grep -q "\"request\",\"request_id\":\"$id\"" "$SERVER_LOG"
}
