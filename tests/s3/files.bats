#!/usr/bin/env bats
# Keys that are hard to keep as files, racing writers, and the store's other users.

load s3

# Runs the requests of the curl config on standard input, $1 at a time; counts the statuses.
in_parallel() {
	curl -s --parallel --parallel-immediate --parallel-max "$1" -K - | sort | uniq -c | xargs
}

# One request for in_parallel: METHOD URL [CONFIG LINE]...
queue() {
	printf '%s\n' next "request = $1" "url = $2" "output = /dev/null" "${@:3}" \
		'write-out = "%{http_code}\n"' "aws-sigv4 = aws:amz:us-east-1:s3" \
		"user = root:$AWS_SECRET_ACCESS_KEY" 'header = "x-amz-content-sha256: UNSIGNED-PAYLOAD"'
}

@test "a key may be both an object and a folder, in either order" {
	local key
	for key in a/file a b b/file; do put "$key" "is $key"; done
	for key in a/file a b b/file; do assert_object "$key" "is $key"; done
	s3 GET "$B"
	assert_xml Key a a/file b b/file
}

@test "keys that are no paths are stored and listed byte for byte" {
	local key keys=(. .objctl/config /lead dir/ https://example.org/ p/../q x//y
		"$(printf 'あ%.0s' {1..100})")
	for key in "${keys[@]}"; do put "$(encode "$key")" "is $key"; done
	for key in "${keys[@]}"; do assert_object "$(encode "$key")" "is $key"; done
	s3 GET "$B?list-type=2"
	assert_xml Key "${keys[@]}"
}

@test "puts and deletes in one folder from 12 clients lose nothing" {
	local number
	for number in {100..159}; do queue PUT "$SERVER_URL/$B/dir/old$number" "data = x"; done >old
	for number in {100..159}; do
		queue DELETE "$SERVER_URL/$B/dir/old$number"
		queue PUT "$SERVER_URL/$B/dir/new$number" "data = x"
	done >mixed
	assert_equal "$(tail -n +2 old | in_parallel 12)" "60 200"
	assert_equal "$(tail -n +2 mixed | in_parallel 12)" "60 200 60 204"
	s3 GET "$B"
	assert_xml Key dir/new{100..159}
}

@test "of 32 puts with the same If-Match, one wins" {
	put key old
	local number etag
	etag=$(etag_of old | tr -d '"')
	for number in {1..32}; do
		queue PUT "$SERVER_URL/$B/key" "data = $number" "header = \"If-Match: $etag\""
	done >racers
	assert_equal "$(tail -n +2 racers | in_parallel 32)" "1 200 31 412"
}

@test "of 8 appends at one position, one wins" {
	put key old
	for _ in {1..4}; do
		queue PUT "$SERVER_URL/$B/key" "data = new" 'header = "x-amz-write-offset-bytes: 3"'
		queue PUT "$SERVER_URL/$B/key" "data = new" 'header = "x-amz-object-append: true"' \
			'header = "x-amz-append-position: 3"'
	done >racers
	assert_equal "$(tail -n +2 racers | in_parallel 8)" "1 200 7 400"
	assert_object key oldnew
}

@test "long metadata beside the longest key is stored and returned" {
	local key name value
	key=$(printf 'k%.0s' {1..1024}) name=$(printf 'n%.0s' {1..300}) value=$(printf 'v%.0s' {1..2048})
	put "$key" text -H "x-amz-meta-$name: $value"
	assert_object "$key" text
	assert_header "x-amz-meta-$name" "$value"
}

@test "a file put there by hand is served, with an ETag that follows its content" {
	printf first >"$OBJECTS_DATA_DIR/$B/by-hand"
	assert_object by-hand first
	assert_header etag "$(etag_of first)"
	printf second >"$OBJECTS_DATA_DIR/$B/by-hand"
	assert_object by-hand second
	assert_header etag "$(etag_of second)"
}

@test "an object with unreadable metadata is named, and harms no other" {
	objctl bucket unset "$B" pack_below
	put bad text && put good text
	setfattr -n user.objctl -v garbage "$OBJECTS_DATA_DIR/$B/bad"
	s3 GET "$B/bad"
	assert_status 500 InternalError
	assert_regex "$(xml Message)" "bad"
	refute_regex "$(<body)" "$OBJECTS_DATA_DIR"
	assert_object good text
	s3 GET "$B"
	assert_regex "$(xml Key)" "good"
}

@test "S3, the native API and the command line see each other's writes at once" {
	local key bearer
	bearer="Authorization: Bearer $(objctl token "$B")"
	put from-s3 s3 -H "x-amz-meta-by: s3"
	printf cli | objctl put --meta by=cli "$B/from-cli"
	curl -sSf -X PUT -H "$bearer" -H "x-amz-meta-by: rest" -d rest "$SERVER_URL/v1/$B/from-rest"
	for key in cli rest s3; do
		assert_object "from-$key" "$key"
		assert_header x-amz-meta-by "$key"
		assert_equal "$(objctl get "$B/from-$key")" "$key"
		assert_equal "$(curl -sSf -H "$bearer" "$SERVER_URL/v1/$B/from-$key")" "$key"
	done
	s3 DELETE "$B/from-cli"
	objctl delete "$B/from-rest"
	s3 GET "$B"
	assert_xml Key from-s3
	assert_equal "$(objctl list "$B")" from-s3
	assert_equal "$(curl -sSf -H "$bearer" "$SERVER_URL/v1/$B" | jq -r '.objects[].key')" from-s3
}
