#!/usr/bin/env bats
# A header that asks for an append or a condition is obeyed or refused.

load rest

PAST='Mon, 01 Jan 2001 00:00:00 GMT' FUTURE='Fri, 01 Jan 2100 00:00:00 GMT'
UNMET=('If-Match: "other"' "If-Unmodified-Since: $PAST" "If-Modified-Since: $FUTURE")

# all_get STATUS METHOD PATH BODY HEADER...: one request for each header, over one connection.
all_get() {
	local header requests=()
	for header in "${@:5}"; do
		requests+=(--next -so /dev/null -w "%{http_code} $2 $3 ${header%%:*}\n" -X "$2" -H "$header"
			-H "Authorization: Bearer $ROOT_TOKEN" --data-raw "$4" "$SERVER_URL$3")
	done
	assert_equal "$(fetch "${requests[@]:1}" | grep -v "^$1 ")" ""
}

@test "a write refuses S3's headers for appends, sources and conditions" {
	put k first
	for write in "PUT $B/k" "PUT $B/k?append" "DELETE $B/k"; do
		all_get 400 "${write% *}" "${write#* }" second 'x-amz-write-offset-bytes: 5' \
			'x-amz-object-append: true' 'x-amz-append-position: 5' 'x-amz-append-action: abort' \
			'x-amz-if-match-size: 1' "x-amz-if-match-last-modified-time: $PAST" \
			"x-amz-copy-source: $BUCKET/other" 'x-amz-copy-source-if-match: "other"' \
			'x-amz-rename-source: other' 'x-amz-mp-object-size: 1' 'x-amz-expected-bucket-owner: alice' \
			'Content-Range: bytes 5-10/11' 'Range: bytes=5-' 'If-Range: "other"' \
			'If-Unmodified-Since: 2001-01-01' 'If-Modified-Since: yesterday'
	done
	refused 400 bad_request PUT "$B/k" -d second -H 'x-amz-write-offset-bytes: 5'
	assert_reply .error.message "this request does not take the header 'x-amz-write-offset-bytes'"
	assert_object k first
}

@test "every write of an object's bytes obeys each condition" {
	put k first
	put other other
	expect 201 POST "$B/k?uploads"
	upload=$(jq -r .upload_id "$BODY")
	expect 201 PUT "$B/k?upload_id=$upload&part_number=1" -d part
	put k named -H 'X-Object-Version: v1'
	while read -r method query data; do
		all_get 412 "$method" "$B/k${query#-}" "$data" "${UNMET[@]}"
	done <<-END
		PUT - second
		DELETE -
		POST - {"source":"other"}
		PATCH - {"key":"moved"}
		POST ?append more
		POST ?append&complete
		POST ?append&abort
		POST ?restore {"version_name":"v1"}
		POST ?upload_id=$upload {}
	END
	all_get 400 PATCH "$B/k" '{"access":"public"}' "${UNMET[@]}"
	assert_object k first
	put k second -H "If-Modified-Since: $PAST"
}

@test "other writes refuse each condition" {
	put k first
	for write in "PUT $B/k?tags" "DELETE $B/k?tags" "POST $B/k?uploads" "POST $B?move" "DELETE $B?policy"; do
		for header in "${UNMET[@]}" 'If-None-Match: *'; do
			refused 400 bad_request "${write% *}" "${write#* }" -H "$header"
			[[ $(<"$BODY") == *"does not take the header"* ]] || fail "$write: $(<"$BODY")"
		done
	done
}
