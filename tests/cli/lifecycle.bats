#!/usr/bin/env bats
# Lifecycle rules and gc, and the files that a bucket's rules are read from.

load cli

# usage: set_rules MEMBERS...; one enabled rule of "box" for each.
set_rules() {
	local rules
	printf -v rules '{"Status":"Enabled",%s},' "$@"
	objctl bucket lifecycle box - <<<"{\"Rules\":[${rules%,}]}"
}

@test "gc expires the objects that a rule chooses, and --dry-run only names them" {
	put_keys logs/a logs/big-one logs2/b other
	objctl tag set box/logs/a keep=no
	objctl tag set box/logs/big-one keep=no
	set_rules '"ID":"small","Expiration":{"Date":"2020-01-01"},"Filter":{"And":{"Prefix":"logs/",
		"Tags":[{"Key":"keep","Value":"no"}],"ObjectSizeLessThan":7}}' \
		'"Expiration":{"Date":"2090-01-01"},"Filter":{"Prefix":"o"}'
	assert_equal "$(field box/other .expiry)" '{"date":"2090-01-01T00:00:00.000Z","rule":"rule-2"}'
	run objctl gc --dry-run box
	assert_line "expired box/logs/a: rule small"
	assert_keys box logs/a logs/big-one logs2/b other
	assert_equal "$(objctl gc --json box | jq -c 'select(has("expired")) | [.expired, .bytes_freed]')" '[1,6]'
	assert_keys box logs/big-one logs2/b other
}

@test "gc ends old versions, lone markers and stale uploads, but nothing locked or named" {
	objctl bucket set box object_lock=true
	put_keys gone held kept
	objctl lock hold box/held
	put_keys kept
	put_keys kept
	objctl put -q --version-name v1 box/gone <<<named
	objctl delete box/gone box/held
	objctl multipart create box/up/a
	objctl multipart create box/other
	set_rules '"Prefix":"","NoncurrentVersionExpiration":{"NoncurrentDays":1,"NewerNoncurrentVersions":1}' \
		'"Prefix":"gone","NoncurrentVersionExpiration":{"NoncurrentDays":1}' \
		'"Prefix":"held","NoncurrentVersionExpiration":{"NoncurrentDays":1}' \
		'"Filter":{},"Expiration":{"ExpiredObjectDeleteMarker":true}' \
		'"Prefix":"up/","AbortIncompleteMultipartUpload":{"DaysAfterInitiation":1}'
	assert_equal "$(objctl gc --json box | jq -c '[.expired, .uploads]')" '[0,0]'
	sleep 2
	GC_LIFECYCLE_DAY_SECS=1 objctl gc -q box
	assert_equal "$(objctl list --versions box | awk '{print $1, $3}' | paste -sd,)" \
		"named gone,deleted held,old held,current kept,old kept"
	assert_equal "$(objctl multipart list --json box | jq -r .key)" other
}

@test "with versioning, expiry only hides the object" {
	objctl bucket set box versioning=enabled
	put_keys k
	set_rules '"Filter":{},"Expiration":{"Date":"2020-01-01"}'
	objctl gc -q box
	objctl gc -q box
	assert_equal "$(objctl list --versions box | cut -d' ' -f1 | paste -sd,)" deleted,old
}

@test "rules that would be misread are refused, and the old ones stay" {
	set_rules '"ID":"old","Prefix":"x","Expiration":{"Days":9}'
	fails 1 "Rules[0].Filter.prefix is unknown" set_rules '"Filter":{"prefix":"a"},"Expiration":{"Days":1}'
	fails 1 "either Filter or Prefix" set_rules '"Expiration":{"Days":1}'
	fails 1 "join several by And" set_rules '"Filter":{"Prefix":"a","ObjectSizeLessThan":5},"Expiration":{"Days":1}'
	fails 1 "Days must be a whole number" set_rules '"Prefix":"","Expiration":{"Days":"1"}'
	fails 1 "Days must be from 1" set_rules '"Prefix":"","Expiration":{"Days":0}'
	fails 1 "midnight" set_rules '"Prefix":"","Expiration":{"Date":"2030-01-01T12:00:00Z"}'
	fails 1 "no transitions" set_rules '"Prefix":"","Transitions":[{"Days":1,"StorageClass":"GLACIER"}]'
	fails 1 "line 2: not valid JSON" objctl bucket lifecycle box - <<<$'{\n"Rules": [,]}'
	head -c 2M /dev/zero | tr '\0' ' ' >large
	fails 1 "" objctl bucket lifecycle box large
	prints '{"Rules":[{"Status":"Enabled","ID":"old","Prefix":"x","Expiration":{"Days":9}}]}' \
		objctl bucket lifecycle --json box
	objctl bucket lifecycle --remove box
	fails 3 "box has no lifecycle rules" objctl bucket lifecycle box
}

@test "rules that are damaged on disk expire nothing, and gc says so" {
	put_keys k
	set_rules '"Prefix":"x","Expiration":{"Date":"2020-01-01"}'
	echo '{"Rules":[{"Status":"Enabled","Expiration":{"Date":"2020-01-01"}}]}' \
		>"$OBJECTS_DATA_DIR/box/.objctl/documents/lifecycle"
	fails 6 "the lifecycle document of box" objctl gc box
	assert_keys box k
}

@test "a file of rules may be UTF-16 with CRLF, and what is printed can be set again" {
	rules='{"CORSRules":[{"ID":"ü","AllowedMethods":["GET"],"AllowedOrigins":["*"]}]}'
	printf '%s\r\n' "$rules" | iconv -f UTF-8 -t UTF-16 >cors.json
	objctl bucket cors box cors.json
	objctl bucket cors box >printed.json
	objctl bucket cors -q box printed.json
	assert_equal "$(objctl bucket cors box | jq -c .)" "$rules"
	fails 1 "AllowedMethods" objctl bucket cors box - <<<"${rules/GET/PATCH}"
}

@test "export and import keep rules, tags, versions and named versions" {
	describe() {
		objctl bucket lifecycle box && objctl bucket cors box && objctl tag list box &&
			objctl list --versions --json box && objctl tag list --version-name v1 box/k
	}
	objctl bucket set box versioning=enabled
	set_rules '"Prefix":"x","Expiration":{"Days":9}'
	objctl bucket cors box - <<<'{"CORSRules":[{"AllowedMethods":["GET"],"AllowedOrigins":["*"]}]}'
	objctl tag set box team=web
	put_keys k k
	objctl put -q --version-name v1 --tag a=b box/k <<<named
	objctl delete box/k
	before=$(describe)
	objctl export -q | objctl -d second import -q
	OBJECTS_DATA_DIR=second prints "$before" describe
}
