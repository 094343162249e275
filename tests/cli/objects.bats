#!/usr/bin/env bats
# put, get, stat and delete of single objects.

load cli

@test "put prints the ETag, and get returns the bytes, whatever the size" {
	for size in 0 1 4096 65536 3000000; do
		head -c $size /dev/urandom >body
		prints "$(md5_of body)" objctl put box/key body
		objctl get box/key | cmp - body
	done
}

@test "a missing FILE and '-' are the standard streams, and s3:// names work" {
	objctl put s3://box/one <<<first
	objctl put box/two - <<<second
	prints first objctl get box/one -
	prints second objctl get s3://box/two
}

@test "put reports in JSON, and not at all with -q" {
	prints "{\"bucket\":\"box\",\"key\":\"k\",\"etag\":\"$(md5_of <<<hi)\",\"size\":3}" \
		objctl put --json box/k <<<hi
	prints "" objctl put -q box/k <<<quiet
	prints quiet objctl get -q box/k
}

@test "stat --json has stable fields" {
	objctl put box/a.txt --meta Colour=red --meta x=a=b --header cache-control=no-cache <<<hi
	assert_equal "$(field box/a.txt 'del(.last_modified, .content_type)')" \
		'{"key":"a.txt","size":3,"etag":"764efa883dda1e11db47671c4a3bbd9e","access":"private","metadata":{"colour":"red","x":"a=b"},"tags":{},"headers":{"cache-control":"no-cache"},"checksum":null,"sealed_length":3,"epoch":0,"version_id":null,"lock":null,"expiry":null}'
	assert_regex "$(field box/a.txt .last_modified)" '^20[0-9-]{8}T[0-9:.]{12}Z$'
	run -0 objctl stat box/a.txt
	assert_line "size: 3"
	assert_line "metadata.colour: red"
}

@test "the content type comes from the option, the key, the file, or is the default" {
	make_files page.html
	objctl put box/given.png --content-type text/x-odd page.html
	objctl put box/key.png page.html
	objctl put box/file page.html
	objctl put box/none <page.html
	assert_equal "$(field box/given.png .content_type)" text/x-odd
	assert_equal "$(field box/key.png .content_type)" image/png
	assert_regex "$(field box/file .content_type)" ^text/html
	assert_equal "$(field box/none .content_type)" application/octet-stream
}

@test "an object's access is its own, or else its bucket's" {
	objctl put box/open --public </dev/null
	objctl put box/shut --private </dev/null
	objctl put box/plain </dev/null
	assert_equal "$(objctl list --json box | jq -r .access | xargs)" "public private private"
	objctl bucket set box access=public
	assert_equal "$(objctl list --json box | jq -r .access | xargs)" "public public private"
	fails 2 "--private cannot be used with --public" objctl put box/k --public --private
}

@test "long metadata with a longest key is kept" {
	key=$(printf 'k%.0s' {1..1024}) name=$(printf 'n%.0s' {1..300}) value=$(printf 'v%.0s' {1..6000})
	objctl put "box/$key" --meta "$name=$value" <<<body
	assert_equal "$(field "box/$key" ".metadata.$name")" "$value"
}

@test "bad metadata is refused" {
	fails 2 "not of the form NAME=VALUE" objctl put box/k --meta colour
	fails 2 "a b" objctl put box/k --meta "a b=c"
	fails 2 control objctl put box/k --content-type $'text/plain\r\nSet-Cookie: x'
	fails 2 "'set-cookie' cannot be stored" objctl put box/k --header set-cookie=x
	assert_keys box
}

@test "put --if-none-match keeps the existing object" {
	objctl put --if-none-match box/k <<<first
	fails 4 "box/k already exists" objctl put --if-none-match box/k <<<second
	assert_body box/k first
}

@test "--if-match takes an ETag with or without quotes, and never an empty one" {
	etag=$(objctl put box/k <<<one)
	next=$(objctl put box/k --if-match "$etag" <<<two)
	fails 4 box/k objctl put box/k --if-match "$etag" <<<stale
	objctl put box/k --if-match "\"$next\"" <<<three
	fails 2 "--if-match is empty" objctl put box/k --if-match "" <<<unset
	fails 4 box/absent objctl put box/absent --if-match "$etag" <<<none
	assert_body box/k three
}

@test "of 32 racers with one --if-match, one wins" {
	etag=$(objctl put box/k <<<start)
	for racer in {1..32}; do
		(objctl put -q box/k --if-match "$etag" <<<"$racer" 2>/dev/null && echo 0 || echo $?) >"status.$racer" &
	done
	wait
	assert_equal "$(sort ./* | uniq -c | xargs)" "1 0 31 4"
	assert_equal "$(cat "status.$(objctl get box/k)")" 0
}

@test "a wrong digest stores nothing" {
	objctl put box/k --content-md5 "$(md5_of <<<old)" <<<old
	objctl put box/k --content-md5 "$(openssl md5 -binary <<<old | base64)" <<<old
	fails 1 MD5 objctl put box/k --content-md5 "$(md5_of <<<old)" <<<new
	fails 1 CRC32 objctl put box/k --checksum crc32 --checksum-value 00000000 <<<new
	fails 2 "hex or base64" objctl put box/k --content-md5 nonsense <<<new
	assert_body box/k old
}

@test "a checksum is kept" {
	printf 123456789 | objctl put box/k --checksum CRC32 --checksum-value cbf43926
	assert_equal "$(field box/k .checksum)" '{"algorithm":"CRC32","value":"y/Q5Jg=="}'
	objctl put box/k --checksum sha256 <<<hi
	assert_equal "$(field box/k .checksum.value)" "$(openssl sha256 -binary <<<hi | base64)"
}

@test "keys without a natural path are stored and listed byte for byte" {
	keys=(. /lead a a/file b b/file dir/ https://example.org/ p/../q x//y ../out .objctl/config
		"$(printf '語%.0s' {1..100})" 'sp ace*' -dash)
	for key in a/file b "${keys[@]}"; do
		objctl put -q "box/$key" <<<"$key"
	done
	for key in "${keys[@]}"; do
		assert_body "box/$key" "$key"
	done
	prints "$(printf '%s\n' "${keys[@]}" | LC_ALL=C sort)" objctl list box
	objctl delete "${keys[@]/#/box/}"
	assert_keys box
	assert [ ! -e "$OBJECTS_DATA_DIR/out" ]
}

@test "bad names are refused" {
	fails 2 "has no key" objctl put box </dev/null
	fails 2 1024 objctl put "box/$(printf 'k%.0s' {1..1025})" </dev/null
	fails 2 UTF-8 objctl put $'box/\xff' </dev/null
	fails 2 Upper objctl put -p Upper/k </dev/null
	fails 2 "does not start with a bucket name" objctl put -p ../k </dev/null
	prints box objctl list
}

@test "what is missing has status 3, a name and a hint" {
	fails 3 box/absent objctl get box/absent
	assert_said "hint: 'objctl list"
	fails 3 box/absent objctl stat box/absent
	fails 3 nowhere objctl put nowhere/k </dev/null
	assert_said "objctl bucket create"
}

@test "put -p makes the bucket, unless FILE cannot be read" {
	fails 1 "cannot read 'absent': No such file" objctl put -p fresh/k absent
	fails 1 "it is a directory" objctl put -p fresh/k .
	prints box objctl list
	objctl put -p fresh/k <<<body
	assert_body fresh/k body
}

@test "get --range" {
	printf 0123456789 | objctl put box/k
	prints 234 objctl get --range 2-4 box/k
	prints 0 objctl get --range 0-0 box/k
	prints 789 objctl get --range 7- box/k
	prints 89 objctl get --range -2 box/k
	prints 0123456789 objctl get --range -1K box/k
	prints 9 objctl get --range 9-99 box/k
	fails 1 "outside box/k, which has 10 bytes" objctl get --range 10- box/k out
	for range in 4-2 - 3 a-b 1-2-3; do
		fails 2 "--range takes" objctl get --range $range box/k out
	done
	assert_files .
}

@test "delete names a missing object and deletes the rest" {
	put_keys a b c
	fails 3 box/absent objctl delete box/a box/absent box/b
	assert_keys box c
	prints "" objctl delete -f box/absent
	fails 3 nowhere objctl delete -f nowhere/k
}

@test "delete does nothing on a failed condition or a bad line" {
	put_keys a
	fails 4 box/a objctl delete --if-match 0123 box/a
	fails 2 "has no key" objctl delete box/a box
	assert_keys box a
	prints '{"deleted":1,"dry_run":false}' objctl delete --json --if-match "$(field box/a .etag)" box/a
}

@test "twelve writers put and delete in one folder without an error" {
	for writer in {1..12}; do
		for round in 1 2 3; do
			objctl put -q "box/d/e/$writer.$round" <<<"$writer" && objctl delete "box/d/e/$writer.$round"
		done 2>>errors && objctl put -q "box/d/e/$writer" <<<"$writer" 2>>errors &
	done
	wait
	assert_equal "$(cat errors)" ""
	assert_keys box d/e/{1,10,11,12,2,3,4,5,6,7,8,9}
}
