#!/usr/bin/env bats
# Users, lists, policies and a bucket's controls, through both APIs.

load s3

# Each test's bucket is alice's.
setup() {
	cd "$BATS_TEST_TMPDIR" || return
	# shellcheck disable=SC2034 # for header and assert_body
	BODY=body HEADERS=headers
	B=test-$BATS_TEST_NUMBER
	[[ -e $BATS_FILE_TMPDIR/alice ]] || { add_user alice && add_user bob; }
	be alice
	s3 PUT "$B"
	assert_status 200
}

add_user() {
	objctl user add "$1" --email "$1@example.org" --json | jq -r .token >"$BATS_FILE_TMPDIR/$1"
}

be() {
	TOKEN=$(<"$BATS_FILE_TMPDIR/$1")
	export AWS_ACCESS_KEY_ID=${TOKEN%:*} AWS_SECRET_ACCESS_KEY=${TOKEN#*:}
}

# statement EFFECT USER ACTIONS RESOURCE [CONDITION]
statement() {
	printf '{"Effect":"%s","Principal":{"AWS":"%s"},"Action":["s3:%s"],"Resource":"arn:aws:s3:::%s"%s}' \
		"$1" "$2" "${3// /\",\"s3:}" "$B$4" "${5:+,\"Condition\":$5}"
}

# set_policy STATEMENT...
set_policy() {
	local IFS=,
	objctl policy set "$B" <<<"{\"Version\":\"2012-10-17\",\"Statement\":[$*]}"
}

# answers STATUS METHOD PATH [CURL OPTION]...
answers() {
	s3 "${@:2}"
	assert_status "$1"
}

@test "a user owns and lists the buckets that it creates" {
	be bob
	answers 200 PUT "$B-bobs"
	s3 PUT "$B"
	assert_status 409 BucketAlreadyExists
	answers 403 PUT default
	s3 GET ""
	assert_xml Name "$B-bobs"
	assert_xml ID bob
	answers 403 GET "$B" -H "x-amz-expected-bucket-owner: bob"
	answers 204 DELETE "$B-bobs" -H "x-amz-expected-bucket-owner: bob"
}

@test "rotation and removal reach the running server at once" {
	add_user carol
	be carol
	answers 200 PUT "$B-carols"
	objctl user rotate carol --json | jq -r .token >"$BATS_FILE_TMPDIR/carol"
	s3 GET "$B-carols"
	assert_status 403 InvalidAccessKeyId
	expect 401 GET "/v1/$B-carols"
	be carol
	expect 200 GET "/v1/$B-carols"
	TOKEN=${TOKEN}0 expect 401 GET "/v1/$B-carols"
	objctl user remove carol
	expect 401 GET "/v1/$B-carols"
}

@test "a namesake gets nothing that a removed user owned or was granted" {
	add_user dave
	put key text -H "x-amz-grant-read: id=dave"
	set_policy "$(statement Allow dave ListBucket)"
	be dave
	answers 200 PUT "$B-daves"
	answers 200 GET "$B/key"
	answers 200 GET "$B"
	objctl user remove dave
	add_user dave 2>/dev/null
	be dave
	answers 403 GET "$B-daves"
	answers 403 GET "$B/key"
	answers 403 GET "$B"
	set_policy "$(statement Allow dave ListBucket)"
	answers 200 GET "$B"
}

@test "a new root token ends the old one and all that derive from it, but no user's keys" {
	local old
	old=$(objctl token)
	use_key_of "$B"
	answers 200 GET "$B"
	TOKEN=$old expect 200 POST "/v1/_admin/root-token?rotate"
	assert_reply .token "$(objctl token)"
	TOKEN=$old expect 401 GET /v1/buckets
	s3 GET "$B"
	assert_status 403 SignatureDoesNotMatch
	expect 200 GET "/v1/$B"
	old=$(objctl token)
	TOKEN=$(objctl token --rotate) expect 200 GET /v1/buckets
	TOKEN=$old expect 401 GET /v1/buckets
}

@test "root manages users through the native API" {
	TOKEN=$(objctl token)
	expect 201 POST /v1/_admin/users -d '{"name": "erin"}'
	TOKEN=$(jq -r .token "$BODY") refused 403 forbidden GET "/v1/$B"
	refused 409 user_exists POST /v1/_admin/users -d '{"name": "erin"}'
	expect 204 PATCH "/v1/$B?access" -d '{"owner": "erin"}'
	expect 200 POST "/v1/_admin/users?rotate&name=erin"
	TOKEN=$(jq -r .token "$BODY") expect 200 GET "/v1/$B?access"
	assert_reply .owner erin
	expect 200 GET /v1/_admin/users
	assert_reply '.users[] | select(.name == "erin") | keys' '["access_key","created","name"]'
	expect 204 DELETE "/v1/_admin/users?name=erin"
	refused 404 user_not_found DELETE "/v1/_admin/users?name=erin"
	be alice
	answers 200 PUT "$B-2"
	refused 403 forbidden PATCH "/v1/$B-2?access" -d '{"owner": "bob"}'
}

@test "each grant allows its own share, in both APIs" {
	put key text
	answers 200 PUT "$B?acl=" -H 'x-amz-grant-write: emailAddress="bob@example.org"'
	expect 204 PUT "/v1/$B/key?acl" -d '{"grants": [{"permission": "READ_ACP", "grantee": "bob"}]}'
	be bob
	answers 403 GET "$B"
	expect 403 GET "/v1/$B/key"
	expect 403 PATCH "/v1/$B/key" -d '{"access": "public"}'
	answers 403 PUT "$B/key?acl=" -H "x-amz-acl: public-read"
	expect 200 GET "/v1/$B/key?acl"
	assert_body '{"owner":"alice","grants":[{"permission":"READ_ACP","grantee":"bob"}]}'
	expect 201 PUT "/v1/$B/bobs" -d text
	expect 200 GET "/v1/$B/bobs"
	be alice
	expect 403 GET "/v1/$B/bobs"
	BODY=body s3 GET "$B"
	assert_xml ID bob alice
	answers 204 DELETE "$B/bobs"
}

@test "a bad list gets S3's error and changes nothing" {
	local grant='<AccessControlPolicy><AccessControlList><Grant><Grantee>%s</Grantee>%s</Grant>'
	grant+='</AccessControlList></AccessControlPolicy>'
	local read='<Permission>READ</Permission>' fault grantee permission
	while read -r fault grantee permission; do
		# shellcheck disable=SC2059 # the format is above
		s3 PUT "$B?acl=" -d "$(printf "$grant" "$grantee" "$permission")"
		assert_status 400 "$fault"
	done <<-END
		InvalidArgument <ID>nobody</ID> $read
		InvalidArgument <ID>@everybody</ID> $read
		InvalidArgument <URI>http://example.org/</URI> $read
		UnresolvableGrantByEmailAddress <EmailAddress>x@example.org</EmailAddress> $read
		MalformedACLError <ID>bob</ID> <Permission>ALL</Permission>
		MalformedACLError <ID>bob</ID>
		MalformedXML <ID>bob</ID><ID>bob</ID> $read
	END
	s3 PUT "$B?acl=" -H "x-amz-acl: private" -H "x-amz-grant-read: id=bob"
	assert_status 400 InvalidRequest
	s3 GET "$B?acl="
	assert_xml Permission FULL_CONTROL
}

@test "a public bucket is listed by anybody in S3, and a user's upload there is private" {
	objctl bucket set "$B" access=public
	put private text
	objctl put "$B/inherits" <<<text
	anonymous GET "$B"
	assert_xml Key inherits private
	anonymous GET "$B/private"
	assert_status 403
	TOKEN='' expect 200 GET "/v1/$B/inherits"
	TOKEN='' expect 401 GET "/v1/$B"
}

@test "a copy, a rename and each member of a batch are decided on source and destination" {
	put secret/key text
	put open/key text
	set_policy "$(statement Allow bob "GetObject PutObject DeleteObject" "/open/*")"
	be bob
	answers 403 PUT "$B/open/to" -H "x-amz-copy-source: $B/secret/key"
	answers 403 PUT "$B/secret/to" -H "x-amz-copy-source: $B/open/key"
	answers 403 PUT "$B/open/to?renameObject=" -H "x-amz-rename-source: secret/key"
	answers 403 PUT "$B/secret/to?renameObject=" -H "x-amz-rename-source: open/key"
	s3 POST "$B?delete=" -d "<Delete><Object><Key>secret/key</Key></Object>
		<Object><Key>open/none</Key></Object></Delete>"
	assert_xml Code AccessDenied
	expect 403 POST "/v1/$B/open/to" -d '{"source": "secret/key"}'
	expect 403 POST "/v1/$B/secret/to" -d '{"source": "open/key"}'
	expect 403 PATCH "/v1/$B/secret/key" -d '{"key": "open/to"}'
	expect 403 PATCH "/v1/$B/open/key" -d '{"key": "secret/to"}'
	expect 403 POST "/v1/$B?move" -d '{"prefix": "secret/", "to": "open/"}'
	local first='{"op":"put","key":"open/new","data":""}' line
	for line in '"put","key":"secret/to","data":""' '"delete","key":"secret/key"' \
		'"move","key":"secret/key","to":"open/to"' '"move","key":"open/key","to":"secret/to"'; do
		expect 403 POST "/v1/$B?batch" -d "$first"$'\n'"{\"op\":$line}"
	done
	mkdir secret && touch secret/file && tar cf archive secret
	expect 403 POST "/v1/$B?batch" --data-binary @archive
	assert_equal "$(objctl list "$B")" $'open/key\nsecret/key'
	expect 200 POST "/v1/$B?batch" -d "$first"$'\n{"op":"move","key":"open/key","to":"open/to"}'
	assert_equal "$(objctl list "$B")" $'open/new\nopen/to\nsecret/key'
}

@test "conditions see the real request, in both APIs" {
	put key text
	set_policy "$(statement Allow '*' GetObject "/*" '{"IpAddress":{"aws:SourceIp":"10.0.0.0/8"}}')" \
		"$(statement Allow bob ListBucket "" '{"StringLike":{"s3:prefix":"bob/*"}}')" \
		"$(statement Allow bob PutObject "/*" '{"StringEquals":{"s3:x-amz-acl":"private"}}')" \
		"$(statement Allow bob PutObjectTagging "/*" '{"StringEquals":{"s3:RequestObjectTag/a":"b"}}')"
	anonymous GET "$B/key" -H "X-Forwarded-For: 10.0.0.1"
	assert_status 403
	be bob
	answers 200 GET "$B?prefix=bob%2F"
	answers 403 GET "$B?prefix=b"
	answers 404 GET "$B/bob/missing"
	answers 403 GET "$B/missing"
	answers 200 PUT "$B/new" -d text -H "x-amz-acl: private"
	answers 403 PUT "$B/new" -d text
	local tagging='<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>'
	answers 200 PUT "$B/key?tagging=" -d "$tagging"
	answers 403 PUT "$B/key?tagging=" -d "${tagging/>b</>c<}"
	expect 200 GET "/v1/$B?prefix=bob/"
	expect 403 PUT "/v1/$B/new" -d text -H "x-amz-acl: private"
	expect 201 PUT "/v1/$B/new" -d text -H "X-Beyond-Access: private"
	set_policy "$(statement Allow '*' GetObject "/*" '{"IpAddress":{"aws:SourceIp":"127.0.0.0/8"}}')"
	TOKEN='' expect 200 GET "/v1/$B/key"
}

@test "a writer cannot lock, delete versions or end others' uploads without leave" {
	objctl bucket set "$B" object_lock=true
	objctl acl set "$B" --grant write=bob
	put key text
	local id
	id=$(header x-amz-version-id)
	create_upload alices
	be bob
	# shellcheck disable=SC2154 # set by create_upload
	answers 403 DELETE "$B/alices?uploadId=$upload"
	create_upload bobs
	answers 204 DELETE "$B/bobs?uploadId=$upload"
	answers 403 PUT "$B/held" -d text -H "x-amz-object-lock-legal-hold: ON"
	answers 403 DELETE "$B/key?versionId=$id"
	answers 204 DELETE "$B/key"
}

@test "a bad policy gets MalformedPolicy and changes nothing" {
	local good text
	good="{\"Statement\":$(statement Allow bob GetObject "/*")}"
	answers 204 PUT "$B?policy=" -d "$good"
	for text in "" "{" "${good/bob/b*b}" "$good$(printf '%21000s' "")"; do
		s3 PUT "$B?policy=" -d "$text"
		assert_status 400 MalformedPolicy
	done
	s3 GET "$B?policy="
	assert_answer 200 "$good"
	answers 204 DELETE "$B?policy="
	s3 GET "$B?policy="
	assert_status 404 NoSuchBucketPolicy
}

@test "a damaged policy shuts out all but root, who can remove it" {
	put key text
	echo nonsense >"$OBJECTS_DATA_DIR/$B/.objctl/documents/policy"
	answers 500 GET "$B/key"
	TOKEN=$(objctl token) expect 204 DELETE "/v1/$B?policy"
	answers 200 GET "$B/key"
}

@test "a public access block refuses new grants and disarms old ones" {
	put listed text -H "x-amz-acl: public-read"
	put allowed text
	set_policy "$(statement Allow '*' GetObject /allowed)"
	s3 GET "$B?policyStatus="
	assert_xml IsPublic true
	answers 200 PUT "$B?publicAccessBlock=" -d "<PublicAccessBlockConfiguration>
		<BlockPublicAcls>true</BlockPublicAcls></PublicAccessBlockConfiguration>"
	answers 403 PUT "$B/new" -d text -H "x-amz-acl: authenticated-read"
	expect 403 PUT "/v1/$B/new" -d text -H "X-Beyond-Access: public"
	expect 403 PATCH "/v1/$B/allowed" -d '{"access": "public"}'
	TOKEN='' expect 200 GET "/v1/$B/listed"
	TOKEN='' expect 200 GET "/v1/$B/allowed"
	expect 204 PATCH "/v1/$B?access" -d '{"ignore_public_acls": true, "restrict_public_buckets": true}'
	TOKEN='' expect 401 GET "/v1/$B/listed"
	TOKEN='' expect 401 GET "/v1/$B/allowed"
	s3 GET "$B?publicAccessBlock="
	assert_xml BlockPublicAcls true
	assert_xml BlockPublicPolicy false
}

@test "ownership decides whose another user's upload is" {
	set_policy "$(statement Allow bob PutObject "/*")"
	objctl access set "$B" ownership=BucketOwnerPreferred
	be bob
	put kept text
	put given text -H "x-amz-acl: bucket-owner-full-control"
	be alice
	answers 403 GET "$B/kept"
	assert_equal "$(objctl acl get "$B/given" --json | jq -r .owner)" alice
	answers 200 PUT "$B?ownershipControls=" -d "<OwnershipControls><Rule>
		<ObjectOwnership>BucketOwnerEnforced</ObjectOwnership></Rule></OwnershipControls>"
	answers 200 GET "$B/kept"
	s3 PUT "$B/new" -d text -H "x-amz-acl: public-read"
	assert_status 400 AccessControlListNotSupported
	s3 PUT "$B-2" -H "x-amz-acl: public-read" -H "x-amz-object-ownership: BucketOwnerEnforced"
	assert_status 400 InvalidBucketAclWithObjectOwnership
	answers 404 HEAD "$B-2"
}

@test "a V2 URL reaches no operation that its signature leaves out" {
	objctl bucket set "$B" object_lock=true
	put key text
	sign PUT "$B/key?legal-hold" --v2 --in-url
	send -d "<LegalHold><Status>ON</Status></LegalHold>"
	assert_status 403 AccessDenied
}

@test "a Deny by an object's tag holds against deletes, overwrites and a batch's moves" {
	put kept text -H "x-amz-tagging: keep=yes"
	put loose text
	set_policy "$(statement Allow bob "*" "/*")" \
		"$(statement Deny bob "DeleteObject PutObject" "/*" '{"StringEquals":{"s3:ExistingObjectTag/keep":"yes"}}')"
	be bob
	answers 403 DELETE "$B/kept"
	answers 403 PUT "$B/kept" -d other
	expect 403 POST "/v1/$B?batch" -d '{"op":"move","key":"kept","to":"moved"}'
	expect 200 POST "/v1/$B?batch" -d '{"op":"move","key":"loose","to":"moved"}'
	s3 POST "$B?delete=" -d "<Delete><Object><Key>kept</Key></Object>
		<Object><Key>moved</Key></Object></Delete>"
	assert_xml Code AccessDenied
	assert_equal "$(objctl list "$B")" kept
}

@test "a batch's member is decided on what the members before it leave" {
	set_policy "$(statement Allow bob "*" "/*")" \
		"$(statement Deny bob "DeleteObject PutObject" "/*" '{"StringEquals":{"s3:ExistingObjectTag/keep":"yes"}}')"
	put key text
	be bob
	local first='{"op":"put","key":"key","data":"","tags":{"keep":"yes"}}' line
	for line in '"put","data":""' '"delete"' '"move","to":"moved"'; do
		expect 403 POST "/v1/$B?batch" -d "$first"$'\n'"{\"key\":\"key\",\"op\":$line}"
		assert_reply '.error.message | startswith("line 2: ")' true
	done
	assert_equal "$(objctl get "$B/key")" text
}

@test "at the commit, a write is decided on what it asked for, in headers or in a form" {
	set_policy "$(statement Allow '*' PutObject "/plain" '{"Null":{"s3:x-amz-acl":"true"}}')" \
		"$(statement Allow '*' PutObject "/form" '{"StringEquals":{"s3:x-amz-acl":"authenticated-read"}}')" \
		"$(statement Deny '*' PutObject "/*" '{"StringEquals":{"s3:ExistingObjectTag/keep":"yes"}}')"
	anonymous PUT "$B/plain" -d text
	assert_status 200
	anonymous POST "$B" -F key=form -F acl=authenticated-read -F file=text
	assert_status 204
}

# Whether the responder has part of a large body, in a file that may have no name.
is_staging() {
	[[ -n $(find "/proc/$(pgrep -P "$SERVER_PID" -x objctl-fcgi)/fd" -lname "*/$B/.objctl/tmp/*" \
		-exec find -L {} -maxdepth 0 -size +64k \; 2>/dev/null) ]]
}

# overtake COMMAND...: prints ./large, of 10 MB, and runs the command while the server is storing it.
overtake() {
	head -c 9000000 large
	wait_until is_staging >&2
	"$@" >&2
	tail -c +9000001 large
}

@test "a batch does not move an object that replaced the one that was granted" {
	skip_in_cgi_mode "nginx passes on no request before it has all of it"
	answers 200 PUT "$B?acl=" -H "x-amz-grant-write: id=bob"
	put key text -H "x-amz-grant-read: id=bob"
	printf '%s\n{"op":"put","key":"filler","data":"%010000000d"}' '{"op":"move","key":"key","to":"moved"}' 0 >large
	echo secret >secret
	be bob
	expect 403 POST "/v1/$B?batch" -H Expect: -T - < <(overtake objctl put "$B/key" secret)
	assert_equal "$(objctl list "$B")" key
}

@test "an upload does not replace an object that was tagged to be kept meanwhile" {
	skip_in_cgi_mode "nginx passes on no request before it has all of it"
	set_policy "$(statement Allow '*' PutObject "/*")" \
		"$(statement Deny '*' PutObject "/*" '{"StringEquals":{"s3:ExistingObjectTag/keep":"yes"}}')"
	head -c 10000000 /dev/zero >large
	put one text
	put two text
	expect 403 PUT "/v1/$B/one" -H Expect: -T - < <(overtake objctl tag set "$B/one" keep=yes)
	run ! is_staging
	anonymous PUT "$B/two" -T - < <(overtake objctl tag set "$B/two" keep=yes)
	assert_status 403 AccessDenied
	assert_equal "$(objctl get "$B/one") $(objctl get "$B/two")" "text text"
}

@test "a policy's steps are bounded over all the keys of a request" {
	local pattern referer
	printf -v pattern '*%0240d1' 0
	printf -v referer 'Referer: %016000d' 0
	set_policy "$(statement Deny alice DeleteObject "/*" "{\"StringLike\":{\"aws:Referer\":\"$pattern\"}}")"
	printf '{"op":"delete","key":"%s"}\n' {1..30} >lines
	expect 403 POST "/v1/$B?batch" -H "$referer" --data-binary @lines
	assert_reply '.error.message | test("^line 28: .* over 100000000 steps")' true
	s3 POST "$B?delete=" -H "$referer" -d "<Delete>$(printf '<Object><Key>%s</Key></Object>' {1..30})</Delete>"
	assert_xml Code AccessDenied AccessDenied AccessDenied
}

@test "a rename or a copy carries no level and no tags past a Deny" {
	put open text -H "x-amz-acl: public-read"
	put tagged text -H "x-amz-tagging: secret=1"
	set_policy "$(statement Allow bob "*" "/*")" "$(statement Deny bob PutObjectAcl "/locked/*")" \
		"$(statement Deny bob GetObjectTagging /tagged)"
	be bob
	expect 403 PATCH "/v1/$B/open" --json '{"key":"locked/open"}'
	expect 200 PATCH "/v1/$B/open" --json '{"key":"elsewhere"}'
	expect 403 POST "/v1/$B/copy" --json '{"source":"tagged"}'
	expect 201 POST "/v1/$B/copy" --json '{"source":"tagged"}' -H "x-amz-tagging: mine=1"
}
