#!/usr/bin/env bats
# A header that asks for an append or a condition is obeyed or refused.
# shellcheck disable=SC2154 # set by the functions of s3.bash

load s3

PAST='Mon, 01 Jan 2001 00:00:00 GMT' FUTURE='Fri, 01 Jan 2100 00:00:00 GMT'
UNMET=('If-Match: "other"' 'If-None-Match: *' "If-Unmodified-Since: $PAST" "If-Modified-Since: $FUTURE")
OF_OTHERS=('x-amz-if-match-size: 1' "x-amz-if-match-last-modified-time: $PAST"
	"x-amz-if-match-initiated-time: $PAST" 'x-amz-mp-object-size: 1' 'If-Range: "other"' 'Range: bytes=5-')

# all_get STATUS HEADER... -- METHOD PATH [CURL OPTION]...: one request for each header.
all_get() {
	local status=$1 header headers=()
	while shift && [[ $1 != -- ]]; do
		headers+=("$1")
	done
	for header in "${headers[@]}"; do
		s3 "${@:2}" -H "$header"
		[[ $code == "$status" ]] || fail "${*:2} with $header: $code $(<body)"
	done
}

@test "every write of an object's bytes obeys each condition" {
	put k first
	put other other
	create_upload k
	printf part >small
	put_part k 1 small
	all_get 412 "${UNMET[@]}" -- PUT "$B/k" -d second
	all_get 412 "${UNMET[@]}" -- PUT "$B/k" -d second -H 'x-amz-write-offset-bytes: 5'
	all_get 412 "${UNMET[@]}" -- PUT "$B/k" -d second -H 'x-amz-object-append: true'
	all_get 412 "${UNMET[@]}" -- PUT "$B/k" -H 'x-amz-append-action: abort'
	all_get 412 "${UNMET[@]}" -- PUT "$B/k" -H "x-amz-copy-source: $B/other"
	all_get 412 "${UNMET[@]}" -- DELETE "$B/k"
	all_get 412 "${UNMET[@]}" -- POST "$B/k?uploadId=$upload" \
		-d "<CompleteMultipartUpload>${part[1]}</CompleteMultipartUpload>"
	assert_object k first
}

@test "a write refuses a condition that it cannot decide" {
	put k first
	put other other
	create_upload k
	all_get 501 "${OF_OTHERS[@]}" -- PUT "$B/k" -d second
	all_get 501 "${OF_OTHERS[@]:2}" -- DELETE "$B/k"
	all_get 501 'x-amz-copy-source-if-size: 1' -- PUT "$B/k" -H "x-amz-copy-source: $B/other"
	all_get 400 'If-Unmodified-Since: 2001-01-01' 'x-amz-copy-source-if-unmodified-since: never' -- \
		PUT "$B/k" -H "x-amz-copy-source: $B/other"
	assert_status 400 InvalidArgument
	s3 PUT "$B/k?x-amz-if-match-size=1" -d second
	assert_status 501 NotImplemented
	all_get 501 "${UNMET[@]}" -- POST "$B?delete=" -d '<Delete><Object><Key>k</Key></Object></Delete>'
	for write in "POST $B/k?uploads=" "PUT $B/k?partNumber=1&uploadId=$upload" "DELETE $B/k?uploadId=$upload" \
		"PUT $B/k?acl=" "DELETE $B/k?tagging=" "PUT $B/k?retention=" "POST $B" "DELETE $B?policy=" "DELETE $B"; do
		all_get 501 'If-Match: "other"' -- "${write% *}" "${write#* }"
	done
	assert_object k first
}

@test "a form refuses a field that asks for a condition or an append" {
	put k first
	objctl acl set -q "$B" --canned public-read-write
	for field in 'If-None-Match=*' x-amz-write-offset-bytes=5; do
		anonymous POST "$B" -F key=k -F "$field" -F file=second
		assert_status 501 NotImplemented
	done
	assert_object k first
}
