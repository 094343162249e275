#!/usr/bin/env bats
# Versioning, tags, object lock, CORS and lifecycle.

load s3

# configure STATUS PATH ROOT XML [CURL OPTION]...
configure() {
	s3 PUT "$2" --data-binary "<$3>$4</$3>" "${@:5}"
	assert_status "${1% *}" "$([[ $1 != *' '* ]] || echo "${1#* }")"
}

@test "versions and delete markers have ids, by which they are read, copied and deleted" {
	put k zero
	configure 200 "$B?versioning=" VersioningConfiguration '<Status>Enabled</Status>'
	put k one
	one=$(header x-amz-version-id)
	s3 DELETE "$B/k"
	marker=$(header x-amz-version-id)
	assert_missing k
	assert_header x-amz-delete-marker true
	s3 GET "$B/k?versionId=$marker"
	assert_status 405 MethodNotAllowed
	assert_object "k?versionId=null" zero
	request "$(objctl presign --url "$SERVER_URL" --version-id "$one" "$B/k")"
	assert_answer 200 one
	s3 GET "$B?max-keys=2&versions="
	assert_xml VersionId "$marker" "$one"
	assert_xml IsLatest true false
	s3 GET "$B?key-marker=k&version-id-marker=$(xml NextVersionIdMarker)&versions="
	assert_xml VersionId null
	s3 PUT "$B/copy" -H "x-amz-copy-source: $B/k?versionId=$one"
	assert_header x-amz-copy-source-version-id "$one"
	s3 POST "$B?delete=" --data-binary "<Delete><Object><Key>k</Key><VersionId>$marker</VersionId></Object></Delete>"
	assert_xml DeleteMarkerVersionId "$marker"
	assert_object k one
	s3 GET "$B/k?versionId=$marker"
	assert_status 404 NoSuchVersion
	configure 200 "$B?versioning=" VersioningConfiguration '<Status>Suspended</Status>'
	put k two
	assert_object "k?versionId=null" two
}

@test "a large completion still names its version" {
	objctl bucket set "$B" versioning=enabled
	truncate -s 64M large
	create_upload k
	put_part k 1 large
	# shellcheck disable=SC2154 # set by put_part
	complete_upload k "${part[1]}"
	assert_header x-amz-version-id "$(objctl stat --json "$B/k" | jq -er .version_id)"
	objctl delete --versions "$B/k"
}

@test "a named version needs its header signed, even beside a presigned URL" {
	put k plain
	put k named -H 'X-Object-Version: v1'
	s3 GET "$B/k" -H 'X-Object-Version: v1'
	assert_answer 200 named
	url=$(objctl presign --url "$SERVER_URL" "$B/k")
	request "$url"
	assert_answer 200 plain
	request "$url" -H 'X-Object-Version: v1'
	assert_status 403 AccessDenied
	request "$url" -H 'X-Object-Version: v1' -H 'Authorization;'
	assert_status 403 AccessDenied
	sign GET "$B/k" --in-url -H 'x-object-version: v1' && send
	assert_answer 200 named
}

@test "2 KB of metadata, ten full-length tags and a 1024-byte key are stored and returned" {
	local key note value names=() tagging
	printf -v key '%01024d' 7
	printf -v note '%02040d' 8
	printf -v value '%0256d' 9
	mapfile -t names < <(printf '%0128d\n' {0..9})
	printf -v tagging "%s=$value&" "${names[@]}"
	objctl bucket set "$B" versioning=enabled
	put "$key" old -H "x-amz-meta-note: $note" -H "x-amz-tagging: ${tagging%&}"
	old=$(header x-amz-version-id)
	put "$key" new -H "x-amz-meta-note: $note" -H "x-amz-tagging: ${tagging%&}"
	for version in "$old" "$(header x-amz-version-id)"; do
		s3 GET "$B/$key?versionId=$version"
		assert_header x-amz-meta-note "$note"
		assert_header x-amz-tagging-count 10
		s3 GET "$B/$key?tagging=&versionId=$version"
		assert_xml Key "${names[@]}"
		assert_equal "$(xml Value | uniq -c | xargs)" "10 $value"
	done
}

@test "tags stay text, and a copy keeps or replaces them" {
	put k text
	configure 200 "$B/k?tagging=" Tagging '<TagSet><Tag><Key>a&lt;b</Key><Value> &amp; </Value></Tag></TagSet>'
	configure "400 InvalidTag" "$B/k?tagging=" Tagging \
		"<TagSet>$(printf '<Tag><Key>a</Key><Value>%s</Value></Tag>' 1 2)</TagSet>"
	s3 PUT "$B/kept" -H "x-amz-copy-source: $B/k" -H "x-amz-metadata-directive: REPLACE"
	s3 PUT "$B/new" -H "x-amz-copy-source: $B/k" -H "x-amz-tagging-directive: REPLACE" -H "x-amz-tagging: c=d"
	assert_equal "$(objctl tag list "$B/kept"),$(objctl tag list "$B/new")" "a<b= & ,c=d"
	s3 GET "$B/kept?tagging="
	assert_xml Key 'a&lt;b'
	s3 GET "$B?tagging="
	assert_status 404 NoSuchTagSet
}

@test "a default retention locks new versions against single and multiple deletes" {
	local rule='<ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule><DefaultRetention>
		<Mode>GOVERNANCE</Mode><Years>1</Years></DefaultRetention></Rule>'
	configure "409 InvalidBucketState" "$B?object-lock=" ObjectLockConfiguration "$rule"
	s3 PUT "$B/k" -d text -H "x-amz-object-lock-legal-hold: ON"
	assert_status 400 InvalidRequest
	objctl bucket set "$B" versioning=enabled
	configure 200 "$B?object-lock=" ObjectLockConfiguration "$rule"
	configure "409 InvalidBucketState" "$B?versioning=" VersioningConfiguration '<Status>Suspended</Status>'
	put k text
	id=$(header x-amz-version-id)
	assert_object k text
	assert_header x-amz-object-lock-mode GOVERNANCE
	s3 DELETE "$B/k?versionId=$id"
	assert_status 403 AccessDenied
	s3 POST "$B?delete=" --data-binary "<Delete><Object><Key>k</Key><VersionId>$id</VersionId></Object></Delete>"
	assert_xml Code AccessDenied
	configure "403 AccessDenied" "$B/k?retention=" Retention ''
	configure 200 "$B/k?legal-hold=" LegalHold '<Status>ON</Status>'
	s3 DELETE "$B/k?versionId=$id" -H "x-amz-bypass-governance-retention: true"
	assert_status 403 AccessDenied
	configure 200 "$B/k?legal-hold=" LegalHold '<Status>OFF</Status>'
	s3 DELETE "$B/k?versionId=$id" -H "x-amz-bypass-governance-retention: true"
	assert_status 204
}

@test "CORS rules answer preflights, and mark responses and failures alike" {
	local site=(-H "Origin: https://a.example.org") put=(-H "Access-Control-Request-Method: PUT")
	configure 200 "$B?cors=" CORSConfiguration '<CORSRule><AllowedOrigin>https://*.example.org</AllowedOrigin>
		<AllowedMethod>GET</AllowedMethod><AllowedMethod>PUT</AllowedMethod><ExposeHeader>ETag</ExposeHeader>
		<AllowedHeader>x-amz-*</AllowedHeader><MaxAgeSeconds>60</MaxAgeSeconds></CORSRule>'
	anonymous OPTIONS "$B/k" "${site[@]}" "${put[@]}" -H "Access-Control-Request-Headers: X-Amz-Date, x-amz-acl"
	assert_status 200
	assert_header access-control-allow-methods "GET, PUT"
	assert_header access-control-max-age 60
	anonymous OPTIONS "$B/k" "${site[@]}" "${put[@]}" -H "Access-Control-Request-Headers: x-amz-date,other"
	assert_status 403 AccessForbidden
	anonymous OPTIONS "$B/k" -H "Origin: https://a.example.org.evil.test" "${put[@]}"
	assert_status 403 AccessForbidden
	put k text "${site[@]}"
	assert_header access-control-expose-headers ETag
	anonymous GET "$B/k" "${site[@]}"
	assert_status 403
	assert_header access-control-allow-origin https://a.example.org
	objctl bucket cors --remove "$B"
	s3 GET "$B/k" "${site[@]}"
	assert_header access-control-allow-origin ""
}

@test "lifecycle rules are the same in XML and JSON, and bad XML changes nothing" {
	local action='<Status>Enabled</Status><Expiration><Date>2090-01-01T00:00:00.000Z</Date></Expiration>'
	local rule="<Rule><ID>a b</ID><Filter><And><Prefix>p</Prefix><Tag><Key>k</Key><Value>v</Value></Tag></And></Filter>$action</Rule>"
	configure 200 "$B?lifecycle=" LifecycleConfiguration "$rule"
	for filter in '<Filter>logs/</Filter>' '<Filter><prefix>a</prefix></Filter>' '<Prefix>a</Prefix><Prefix/>' '<Filter>'; do
		configure "400 MalformedXML" "$B?lifecycle=" LifecycleConfiguration "<Rule>$filter$action</Rule>"
	done
	s3 PUT "$B?lifecycle=" --data-binary "<!DOCTYPE a [<!ENTITY b 'c'>]><LifecycleConfiguration/>"
	assert_status 400 MalformedXML
	{ echo '<LifecycleConfiguration>' && yes '<Rule/>' | head -n 60000; } >large
	s3 PUT "$B?lifecycle=" --data-binary @large
	assert_status 400 MaxMessageLengthExceeded
	s3 GET "$B?lifecycle="
	assert_equal "$(grep -o '<Rule>.*</Rule>' body)" "$rule"
	assert_equal "$(objctl bucket lifecycle "$B" | jq -c '.Rules[0].Filter')" \
		'{"And":{"Prefix":"p","Tags":[{"Key":"k","Value":"v"}]}}'
	put p text -H "x-amz-tagging: k=v"
	assert_header x-amz-expiration 'expiry-date="Sun, 01 Jan 2090 00:00:00 GMT", rule-id="a%20b"'
}
