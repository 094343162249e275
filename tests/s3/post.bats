#!/usr/bin/env bats
# Uploads from a browser's form.

load s3

# form OPTION OF presign...: sets $fields to curl's arguments for a Signature V4 form.
form() {
	mapfile -t fields < <(objctl presign -X POST "$@" | sed '1d; s/^/--form-string\n/')
}

# form_v2 CONDITIONS [EXPIRATION]: likewise, for Signature V2, and without the key.
form_v2() {
	local policy signature
	policy=$(printf '{"expiration":"%s","conditions":[{"bucket":"%s"},%s]}' \
		"${2:-9999-01-01T00:00:00Z}" "$B" "$1" | base64 -w 0)
	signature=$(printf %s "$policy" | openssl dgst -sha1 -hmac "$AWS_SECRET_ACCESS_KEY" -binary | base64)
	fields=(-F AWSAccessKeyId=root -F "policy=$policy" -F "signature=$signature")
}

post() {
	anonymous POST "$B" "${fields[@]}" "$@"
}

@test "a form stores its file byte for byte, under the file's name" {
	{ head -c 200000 /dev/urandom && printf '\r\n--\r\n-----'; } >'a "b".bin'
	form "$B/in/\${filename}"
	post -F 'file=@"a \"b\".bin";filename=C:\\dir\\c d.bin' -F ignored=after
	assert_status 204
	assert_header location "$SERVER_URL/$B/in/c%20d.bin"
	objctl get "$B/in/c d.bin" | cmp - 'a "b".bin'
}

@test "a form allows only its own key, bucket, fields and size" {
	make_bucket "$B-other"
	form --max-size 4 "$B/key"
	post -F file=12345
	assert_status 400 EntityTooLarge
	post -F acl=public-read -F file=1
	assert_status 403 AccessDenied
	anonymous POST "$B-other" "${fields[@]}" -F file=1
	assert_status 403 AccessDenied
	anonymous POST "$B" "${fields[@]/key=key/key=other}" -F file=1
	assert_status 403 AccessDenied
	anonymous POST "$B" "${fields[@]/signature=?/signature=x}" -F file=1
	assert_status 403 SignatureDoesNotMatch
	assert_equal "$(objctl list "$B")" ""
	post -F file=1234
	assert_object key 1234
}

@test "a form has only the rights of its signer" {
	objctl user add signer >/dev/null
	form --user signer "$B/key"
	post -F file=text
	assert_status 403 AccessDenied
	objctl acl set "$B" --grant write=signer
	post -F file=text
	assert_equal "$(objctl acl get "$B/key" --json | jq -r .owner)" signer
}

@test "a form's fields become the object's metadata, tags and list" {
	local any='["starts-with","$%s",""],'
	# shellcheck disable=SC2059 # the format is above
	form_v2 "$(printf "$any" key acl content-type x-amz-meta-a_b tagging)"'{"success_action_status":"201"}'
	post -F 'key=a<b' -F acl=public-read -F Content-Type=text/x -F x-amz-meta-a_b=c \
		--form-string 'tagging=<Tagging><TagSet><Tag><Key>t</Key><Value>v</Value></Tag></TagSet></Tagging>' \
		-F success_action_status=201 -F file=text
	assert_status 201
	assert_xml Key 'a&lt;b'
	assert_equal "$(objctl stat --json "$B/a<b" | jq -c '[.access, .content_type, .metadata, .tags]')" \
		'["public","text/x",{"a_b":"c"},{"t":"v"}]'
}

@test "a form redirects with the bucket, key and ETag" {
	form_v2 '{"key":"a b"},{"success_action_redirect":"http://127.0.0.1/done?x=1#top"}'
	post -F 'key=a b' -F 'success_action_redirect=http://127.0.0.1/done?x=1#top' -F file=text
	assert_status 303
	local etag
	etag=$(etag_of text)
	assert_header location "http://127.0.0.1/done?x=1&bucket=$B&key=a%20b&etag=${etag//\"/%22}#top"
}

@test "a policy that is unmet, expired or malformed stores nothing" {
	local status fault condition expiration
	while read -r status fault condition expiration; do
		form_v2 "{\"key\":\"key\"},[\"starts-with\",\"\$content-type\",\"\"],$condition" "$expiration"
		post -F key=key -F 'content-type=image/png, text/html' -F file=text
		assert_status "$status" "$fault"
	done <<-'END'
		403 AccessDenied {"key":"key"} 2001-01-01T00:00:00Z
		403 AccessDenied ["starts-with","$Content-Type","image/"]
		400 EntityTooSmall ["content-length-range",5,9]
		400 InvalidPolicyDocument ["content-length-range",-1,9]
		400 InvalidPolicyDocument ["ends-with","$key","y"]
		400 InvalidPolicyDocument {"key":"key"} tomorrow
	END
	assert_missing key
}

@test "a body that is no whole form stores nothing" {
	objctl acl set "$B" --canned public-read-write
	local type='Content-Type: multipart/form-data; boundary="B"'
	local part=$'--B\r\nContent-Disposition: form-data; name="%s"\r\n\r\n%s\r\n' body
	# shellcheck disable=SC2059 # the format is above
	printf -v body -- "$part" key key file text
	anonymous POST "$B" -H "$type" --data-binary "$body"
	assert_status 400 MalformedPOSTRequest
	anonymous POST "$B" -F key=key
	assert_status 400 InvalidArgument
	anonymous POST "$B" -F key=key -F KEY=other -F file=text
	assert_status 400 InvalidArgument
	anonymous POST "$B" -F key=key -F "x-ignore-a=$(printf '%050000d' 0)" -F file=text
	assert_status 400 MaxPostPreDataLengthExceededError
	anonymous POST "$B" -F key=key -F x-amz-server-side-encryption=AES256 -F file=text
	assert_status 501 NotImplemented
	anonymous POST "$B" -F key=key -F x-amz-checksum-crc32=AAAAAA== -F file=text
	assert_status 400 BadDigest
	anonymous POST "$B" -d key=key
	assert_status 412 PreconditionFailed
	assert_missing key
	anonymous POST "$B" -H "$type" --data-binary "$body--B--"
	assert_object key text
}
