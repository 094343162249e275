#!/usr/bin/env bats
# append, multipart and batch.

load cli

@test "append creates the object and prints each new size" {
	prints 4 objctl append --meta from=first box/log <<<one
	prints 8 objctl append --position 4 box/log <<<two
	assert_body box/log $'one\ntwo'
	assert_equal "$(field box/log .metadata.from)" first
}

@test "an append that fails its condition adds nothing" {
	objctl put box/log <<<12345678
	fails 4 9 objctl append --position 2 box/log <<<late
	fails 4 box/log objctl append --if-match 0123 box/log <<<stale
	fails 1 MD5 objctl append --content-md5 "$(md5_of <<<other)" box/log <<<garbled
	assert_body box/log 12345678
}

@test "pending bytes are readable, and abort or complete settles them" {
	etag=$(objctl put box/log <<<one)
	objctl append --pending box/log <<<two
	assert_body box/log $'one\ntwo'
	assert_equal "$(field box/log '[.size, .sealed_length, .epoch]')" "[8,4,1]"
	prints 4 objctl append --abort box/log
	assert_equal "$(field box/log .etag)" "$etag"
	objctl append --pending box/log <<<three
	prints 10 objctl append --complete box/log
	assert_equal "$(field box/log '[.size, .sealed_length, .epoch]')" "[10,10,4]"
}

@test "--complete and --abort take no bytes" {
	fails 2 "takes no FILE" objctl append --complete box/log file
	fails 2 "cannot be used with" objctl append --complete --abort box/log
	fails 2 "cannot be used with" objctl append --abort --pending box/log
	fails 3 box/log objctl append --abort box/log
}

@test "an append leaves a copy alone" {
	objctl put box/log <<<one
	objctl copy box/log box/copy
	objctl append box/log <<<two
	assert_body box/copy one
}

@test "concurrent appends each land once" {
	for writer in {1..8}; do
		for line in {1..10}; do
			objctl append -q box/log <<<"$writer.$line"
		done &
	done
	wait
	assert_equal "$(objctl get box/log | sort)" "$(printf '%s\n' {1..8}.{1..10} | sort)"
}

@test "parts come in any order, may be replaced, and make S3's ETag" {
	id=$(objctl multipart create --meta by=parts box/big)
	objctl multipart put box/big "$id" 7 <<<last
	objctl multipart put box/big "$id" 1 <<<draft
	prints "$(md5_of <<<first)" objctl multipart put box/big "$id" 1 <<<first
	assert_equal "$(objctl multipart parts --json box/big "$id" | jq -c '[.part_number, .size]' | xargs)" "[1,6] [7,5]"
	assert_keys box
	etag=$({ openssl md5 -binary <<<first && openssl md5 -binary <<<last; } | md5_of)-2
	prints "$etag" objctl multipart complete box/big "$id"
	assert_body box/big $'first\nlast'
	assert_equal "$(field box/big .metadata.by)" parts
	prints "" objctl multipart list box
}

@test "a completion that fails leaves the upload as it was" {
	put_keys big
	id=$(objctl multipart create --checksum crc32 box/big)
	printf 1234 | objctl multipart put box/big "$id" 1
	printf unwanted | objctl multipart put box/big "$id" 2
	printf 56789 | objctl multipart put box/big "$id" 3
	fails 4 box/big objctl multipart complete --if-none-match box/big "$id"
	fails 1 99 objctl multipart complete --size 99 box/big "$id"
	fails 1 4 objctl multipart complete box/big "$id" 1 4
	fails 1 order objctl multipart complete box/big "$id" 3 1
	assert_body box/big big
	objctl multipart complete --size 9 box/big "$id" 1 3
	assert_body box/big 123456789
	assert_equal "$(field box/big .checksum.value)" y/Q5Jg==
}

@test "uploads are listed until they are aborted" {
	first=$(objctl multipart create box/k) second=$(objctl multipart create box/k)
	assert_equal "$(objctl multipart list --json box | jq -r .upload_id | xargs)" "$first $second"
	prints "" objctl multipart abort box/k "$first"
	run -0 objctl multipart list box
	assert_output --regexp "^$second  [0-9T:.-]+Z  k$"
	fails 3 "$first" objctl multipart put box/k "$first" 1 </dev/null
	fails 3 upload objctl multipart abort box/k ../..
	fails 3 upload objctl multipart parts box/other "$second"
	fails 2 "from 1 to 10000" objctl multipart put box/k "$second" 0 </dev/null
}

@test "a batch puts, moves and deletes in order" {
	put_keys old doomed
	make_files body
	cat >changes <<-'END'
		{"op":"put","key":"a.json","data":"é\n","access":"public","metadata":{"k":"v"}}
		{"op":"put","key":"b","file":"body","content_type":"text/x-b","if_none_match":"*"}
		{"op":"put","key":"c","base64":"AP8="}
		{"op":"move","key":"c","to":"d"}
		{"op":"move","key":"old","to":"new"}
		{"op":"delete","key":"doomed"}
	END
	prints "3 stored, 1 deleted, 2 moved" objctl batch box changes
	assert_keys box a.json b d new
	assert_body box/a.json é
	assert_body box/b body
	objctl get box/d | cmp - <(printf '\0\377')
	assert_equal "$(field box/a.json '[.content_type, .access, .metadata.k]')" '["application/json","public","v"]'
	assert_equal "$(field box/b .content_type)" text/x-b
}

@test "a batch that fails names the line and changes nothing" {
	put_keys kept
	batch_with() { printf '{"op":"delete","key":"kept"}\n\n%s\n' "$1" | objctl batch box; }
	fails 1 "line 3" batch_with '{"op":"put",'
	fails 1 "line 3" batch_with '{"op":"shred","key":"k"}'
	fails 1 "line 3: cannot read 'absent'" batch_with '{"op":"put","key":"k","file":"absent"}'
	fails 3 "line 3" batch_with '{"op":"move","key":"absent","to":"k"}'
	fails 4 "line 3" batch_with '{"op":"put","key":"k","data":"","if_match":"0123"}'
	assert_keys box kept
}

@test "a batch may have a BOM, CRLF or UTF-16" {
	text() { printf '\357\273\277{"op":"put","key":"%s","data":"é"}\r\n\r\n' "$1"; }
	text utf8 | objctl batch box
	text little | iconv -f UTF-8 -t UTF-16LE | objctl batch box
	text big | iconv -f UTF-8 -t UTF-16BE | objctl batch box
	assert_keys box big little utf8
	assert_body box/big é
}
