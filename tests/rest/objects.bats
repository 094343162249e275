#!/usr/bin/env bats
# Writing, reading and listing objects.

load rest

@test "PUT answers with key, ETag and size, and GET returns the bytes" {
	head -c 3000000 /dev/urandom >big
	expect 201 PUT "$B/dir/big" --upload-file big
	assert_reply . "{\"key\":\"dir/big\",\"etag\":\"\\\"$(md5sum <big | cut -c-32)\\\"\",\"size\":3000000}"
	expect 200 GET "$B/dir/big"
	cmp big "$BODY"
	cmp big "$OBJECTS_DATA_DIR/$BUCKET/dir/big"
}

@test "a chunked body and an empty one are stored" {
	head -c 300000 /dev/urandom >body
	expect 201 PUT "$B/chunked" --upload-file - <body
	expect 200 GET "$B/chunked"
	cmp body "$BODY"
	expect 201 PUT "$B/empty"
	assert_object empty ""
	assert_header Content-Length 0
}

@test "GET and HEAD return the same stored headers" {
	put page hello -H 'Content-Type: text/html; charset=koi8-r' -H 'X-Amz-Meta-Colour: blü' \
		-H 'x-amz-meta-twice: a' -H 'x-amz-meta-twice: b' -H 'Cache-Control: max-age=60' \
		-H 'Content-Encoding: gzip' -H 'Content-Disposition: attachment; filename="a b"' \
		-H 'Content-Language: de' -H 'Expires: 0'
	for method in GET HEAD; do
		expect 200 $method "$B/page" -H 'Accept-Encoding: gzip'
		assert_header Content-Length 5
		assert_header ETag "$(etag_of hello)"
		assert_header Content-Type 'text/html; charset=koi8-r'
		assert_header x-amz-meta-colour blü
		assert_header x-amz-meta-twice a,b
		assert_header Cache-Control max-age=60
		assert_header Content-Encoding gzip
		assert_header Content-Disposition 'attachment; filename="a b"'
		assert_header Content-Language de
		assert_header Expires 0
		assert_header X-Beyond-Access private
	done
}

@test "ranges" {
	put digits 0123456789
	while read -r range text span; do
		expect 206 GET "$B/digits" -H "Range: bytes=$range"
		assert_body "$text"
		assert_header Content-Range "bytes $span/10"
	done <<-END
		2-4 234 2-4
		7- 789 7-9
		-2 89 8-9
		-50 0123456789 0-9
		8-99999999999999999999999 89 8-9
	END
	for range in 10- -0 99999999999999999999999-; do
		refused 416 range_not_satisfiable GET "$B/digits" -H "Range: bytes=$range"
		assert_header Content-Range 'bytes */10'
	done
	for ignored in bytes=0-1,3-4 bytes=5-2 bytes=x bytes= lines=1-2; do
		expect 200 GET "$B/digits" -H "Range: $ignored"
		assert_body 0123456789
	done
}

@test "read conditions are decided in HTTP's order" {
	put k hello -H 'Cache-Control: no-cache'
	expect 200 HEAD "$B/k"
	etag=$(header ETag) now=$(header Last-Modified) past='Sat, 01 Jan 2000 00:00:00 GMT'
	expect 304 GET "$B/k" -H "If-None-Match: \"other\", W/$etag"
	assert_header ETag "$etag"
	assert_header Cache-Control no-cache
	assert_header Content-Length ""
	expect 304 GET "$B/k" -H "If-Modified-Since: $now"
	expect 200 GET "$B/k" -H "If-Modified-Since: $now" -H 'If-None-Match: "other"'
	expect 200 GET "$B/k" -H "If-Modified-Since: $past"
	expect 200 GET "$B/k" -H "If-Match: $etag" -H "If-Unmodified-Since: $past"
	refused 412 etag_mismatch GET "$B/k" -H 'If-Match: "other"'
	refused 412 etag_mismatch GET "$B/k" -H "If-Unmodified-Since: $past"
	expect 206 GET "$B/k" -r 0-1 -H "If-Range: $etag"
	expect 206 GET "$B/k" -r 0-1 -H "If-Range: $now"
	expect 200 GET "$B/k" -r 0-1 -H 'If-Range: "other"'
	expect 200 GET "$B/k" -r 0-1 -H "If-Range: $past"
}

@test "a failed condition changes nothing" {
	put k one -H 'If-None-Match: *'
	refused 412 object_exists PUT "$B/k" -d two -H 'If-None-Match: *'
	refused 412 etag_mismatch PUT "$B/k" -d two -H 'If-Match: "other"'
	refused 412 etag_mismatch PUT "$B/missing" -d two -H 'If-Match: "other"'
	refused 412 etag_mismatch DELETE "$B/k" -H 'If-Match: "other"'
	assert_object k one
	put k two -H "If-Match: $(etag_of one)"
	assert_object k two
}

@test "DELETE succeeds whether or not the object is there" {
	put k one
	expect 204 DELETE "$B/k"
	expect 204 DELETE "$B/k"
	refused 404 object_not_found GET "$B/k"
	expect 404 HEAD "$B/k"
	refused 404 bucket_not_found DELETE /v1/no-such-bucket/k
}

@test "POST copies with the metadata" {
	put a text -H 'x-amz-meta-m: 1'
	expect 201 POST "$B/b" --json '{"source":"a"}'
	assert_reply '[.key, .etag] | join(" ")' "b $(etag_of text)"
	assert_object b text
	assert_header x-amz-meta-m 1
	refused 412 object_exists POST "$B/b" --json '{"source":"a"}' -H 'If-None-Match: *'
	refused 404 object_not_found POST "$B/c" --json '{"source":"missing"}'
	assert_keys a b
}

@test "PATCH moves, or changes access, and answers with a list item" {
	put a text
	put taken other
	refused 412 object_exists PATCH "$B/a" --json '{"key":"taken"}' -H 'If-None-Match: *'
	refused 412 etag_mismatch PATCH "$B/a" --json '{"key":"b"}' -H 'If-Match: "other"'
	expect 200 PATCH "$B/a" --json '{"key":"b","access":null}' -H "If-Match: $(etag_of text)"
	expect 200 PATCH "$B/b" --json '{"access":"public"}'
	item=$(jq -c . "$BODY")
	assert_reply '[.key, .access, .size]' '["b","public",4]'
	assert_keys b taken
	assert_reply '.objects[0]' "$item"
	refused 404 object_not_found PATCH "$B/a" --json '{"access":"public"}'
}

@test "a listing pages by cursor, in the byte order of whole keys" {
	for key in obj1 a/x obj/ a.b/x obj+; do
		put "$key" x
	done
	assert_keys a.b/x a/x obj+ obj/ obj1
	expect 200 GET "$B?limit=3"
	assert_reply .next_cursor obj+
	expect 200 GET "$B?limit=2&cursor=obj%2B"
	assert_reply '[.objects[].key, has("next_cursor")]' '["obj/","obj1",false]'
	expect 200 GET "$B/?prefix=a&limit=5000"
	assert_reply '[.objects[].key]' '["a.b/x","a/x"]'
	expect 200 GET "$B?delimiter=/&cursor=a.b/"
	assert_reply '[[.objects[].key], .prefixes]' '[["obj+","obj1"],["a/","obj/"]]'
}

@test "a key and its folder are both objects, in either order" {
	for key in a/file a b b/file; do
		put $key "is $key"
	done
	assert_keys a a/file b b/file
	for key in a/file a b b/file; do
		assert_object $key "is $key"
	done
}

@test "awkward keys are stored, listed and linked byte for byte" {
	keys=(/lead x//y . p/../q https://example.org/ "$(printf '語%.0s' {1..100})" dir/ .objctl/config
		$'tab\t"quote"\\\nline' 'a+b %41?#&' upload-tokens)
	for key in "${keys[@]}"; do
		put "$(jq -rn --arg key "$key" '$key | @uri | gsub("%2F"; "/")')" "$key"
	done
	expect 200 GET "$B"
	assert_reply '[.objects[].key]' "$(jq -cn '$ARGS.positional | sort' --args "${keys[@]}")"
	cp "$BODY" listing
	# shellcheck disable=SC2046 # URLs hold no spaces
	run fetch -H "Authorization: Bearer $ROOT_TOKEN" $(jq -r '.objects[].url' listing)
	assert_output "$(jq -j '.objects[].key' listing)"
	assert_object 'p%2F..%2Fq' p/../q
}

@test "the longest key carries the most metadata, both ways" {
	key=$(printf '%%C3%%A9%.0s' {1..512}) name=$(printf 'n%.0s' {1..300})
	printf -v value %07892d 7
	put "$key" x -H "x-amz-meta-$name: $value"
	assert_object "$key" x
	assert_header "x-amz-meta-$name" "$value"
	refused 400 bad_request PUT "$B/$key" -d y -H "x-amz-meta-$name: ${value}0"
	refused 400 invalid_key PUT "$B/${key}a" -d y

	printf 'x-amz-meta-m%d: value\n' {100..999} >many
	put many x -H @many
	expect 200 GET "$B/many"
	assert_equal "$(grep -c '^x-amz-meta-m[0-9]*: value' "$HEADERS")" 900
}

@test "the command line and the API see each other's writes at once" {
	objctl put "$BUCKET/shell.txt" --meta by=shell <<<"from the shell"
	assert_object shell.txt "from the shell"
	assert_header x-amz-meta-by shell
	put web "from the web"
	assert_equal "$(objctl get "$BUCKET/web")" "from the web"
	assert_equal "$(objctl list "$BUCKET" | wc -l)" 2
	assert_keys shell.txt web
	objctl delete "$BUCKET/web"
	assert_keys shell.txt
}

@test "a file copied in by hand is served, with an ETag that follows its content" {
	printf one >"$OBJECTS_DATA_DIR/$BUCKET/manual"
	assert_object manual one
	assert_header ETag "$(etag_of one)"
	printf three >"$OBJECTS_DATA_DIR/$BUCKET/manual"
	assert_object manual three
	assert_header ETag "$(etag_of three)"
}

@test "of 32 PUTs with the same If-Match, one wins" {
	put k first
	fetch --parallel --parallel-immediate --parallel-max 32 -X PUT -d second -o /dev/null \
		-H "Authorization: Bearer $ROOT_TOKEN" -H "If-Match: $(etag_of first)" --no-globoff \
		-w '%{http_code}\n' "$SERVER_URL$B/k#[1-32]" >codes
	assert_equal "$(sort codes | uniq -c | xargs)" "1 201 31 412"
}

@test "twelve clients put and delete in one folder without an error or a loss" {
	for client in {1..12}; do
		for method in PUT DELETE PUT; do
			fetch --fail --no-globoff -X $method -H "Authorization: Bearer $ROOT_TOKEN" -o /dev/null \
				"$SERVER_URL$B/deep/folder/$client-[1-10]" -w '%{http_code}\n'
		done >"codes.$client" &
		clients+=($!)
	done
	wait "${clients[@]}"
	assert_equal "$(sort codes.* | uniq -c | xargs)" "240 201 120 204"
	expect 200 GET "$B"
	assert_reply '.objects | length' 120
}
