#!/usr/bin/env bats
# Transactions: JSON Lines, tar streams and prefix moves.

load rest

make_site() {
	mkdir -p site/css
	printf home >site/index.html
	printf style >site/css/größe.css
}

@test "JSON Lines commit together" {
	put old text
	put gone text
	expect 200 POST "$B?batch" --data-binary @- <<-'END'
		{"op":"put","key":"new.json","data":"{}","if_none_match":"*"}

		{"op":"move","key":"old","to":"moved"}
		{"op":"delete","key":"gone"}
	END
	assert_body '{"stored":1,"deleted":1,"moved":1}'
	assert_keys moved new.json
	assert_object new.json '{}'
}

@test "a batch saved as UTF-16 with CRLF works like a clean one" {
	printf '{"op":"put","key":"é","data":"x"}\r\n' | iconv -f UTF-8 -t UTF-16 >lines
	expect 200 POST "$B?batch" --data-binary @lines
	assert_keys é
}

@test "a failure names its line and changes nothing" {
	put k old
	first='{"op":"put","key":"a","data":"x"}'$'\n'
	refused 412 object_exists POST "$B?batch" \
		--data-binary "$first"'{"op":"put","key":"k","data":"new","if_none_match":"*"}'
	assert_reply '.error.message[:8]' 'line 2: '
	echo secret >private
	for line in '{"op":' "{\"op\":\"put\",\"key\":\"b\",\"file\":\"$PWD/private\"}"; do
		refused 400 bad_request POST "$B?batch" --data-binary "$first$line"
		assert_reply '.error.message[:8]' 'line 2: '
	done
	refused 400 bad_request POST "$B?batch" -d "$first" -H "$(content_md5 other)"
	refused 400 bad_request POST "$B?batch&prefix=p/" -d "$first"
	assert_keys k
}

@test "a tar stream is stored under a prefix, in each format" {
	make_site
	for format in gnu pax ustar; do
		LC_ALL=C.UTF-8 tar -C site --format=$format -c . | expect 200 POST "$B?batch&prefix=$format/" -T -
		assert_object $format/css/gr%C3%B6%C3%9Fe.css style
	done
	tar -C site -cf site.tar index.html
	expect 200 POST "$B?batch" --data-binary @site.tar -H 'X-Beyond-Access: public'
	assert_body '{"stored":1,"deleted":0,"moved":0}'
	TOKEN='' assert_object index.html home
	assert_regex "$(header Content-Type)" ^text/html
}

@test "a truncated archive commits nothing, wherever it is cut" {
	make_site
	tar -C site --format=ustar -cf site.tar index.html css/größe.css
	for size in 0 100 514 1024 1536 2048 2100; do
		head -c $size site.tar >cut.tar
		refused 400 bad_request POST "$B?batch" --data-binary @cut.tar -H 'Content-Type: application/x-tar'
	done
	assert_keys
}

@test "links, FIFOs and names that leave the archive are refused by name" {
	make_site
	ln -s index.html site/soft
	ln site/index.html site/hard
	mkfifo site/fifo
	for name in soft hard fifo; do
		tar -C site -cf bad.tar index.html $name
		refused 400 bad_request POST "$B?batch" --data-binary @bad.tar
		assert_reply '.error.message | split(":")[0]' "entry '$name'"
	done
	for name in ../up /absolute a/../../up .objctl/config; do
		tar -C site -cPf bad.tar --transform="s,.*,$name," index.html
		refused 400 invalid_key POST "$B?batch" --data-binary @bad.tar
		assert_reply '.error.message | split(":")[0]' "entry '$name'"
	done
	assert_keys
}

@test "a prefix moves at once" {
	for key in next/a next/b/c nextdoor live/a; do
		put $key "was $key"
	done
	expect 200 POST "$B?move" --json '{"prefix":"next/","to":"live/"}'
	assert_body '{"moved":2}'
	assert_keys live/a live/b/c nextdoor
	assert_object live/a "was next/a"
	refused 400 bad_request POST "$B?move" --json '{"prefix":"live/"}'
}
