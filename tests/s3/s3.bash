# shellcheck shell=bash
# One server for the file, and for each test a bucket $B, a working directory, and these
# functions. A request leaves its status in $code, and its reply in ./headers and ./body.

load ../support/common
load ../support/server
load ../support/bucket

setup_file() {
	export OBJECTS_DOMAIN=store.test
	start_server
	export AWS_ACCESS_KEY_ID=root
	AWS_SECRET_ACCESS_KEY=$(objctl token --json | jq -r .secret_key)
	export AWS_SECRET_ACCESS_KEY
}

teardown_file() {
	stop_server
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	# shellcheck disable=SC2034 # for header and assert_body
	BODY=body HEADERS=headers
	B=test-$BATS_TEST_NUMBER
	make_bucket "$B"
}

request() {
	: >body
	code=$(fetch -H Expect: -D headers -o body \
		-w '%{http_code}' "$@")
}

# anonymous METHOD PATH [CURL OPTION]...
anonymous() {
	local method=(-X "$1")
	[[ $1 != HEAD ]] || method=(--head)
	request "${method[@]}" "$SERVER_URL/$2" "${@:3}"
}

# s3 METHOD PATH [CURL OPTION]...
# curl signs a query as it is given, so write it sorted, encoded and with every "=".
s3() {
	anonymous "$@" --aws-sigv4 aws:amz:us-east-1:s3 \
		-u "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" \
		-H "x-amz-content-sha256: ${PAYLOAD_HASH:-UNSIGNED-PAYLOAD}"
}

# sign METHOD PATH [OPTION OF sign.py]...; then `send [CURL OPTION]...` any number of times.
sign() {
	local python=/usr/bin/python3
	[[ -x $python ]] || python=python3
	"$python" -IS "$BATS_TEST_DIRNAME/sign.py" "$1" "$SERVER_URL/$2" "${@:3}" >signed
}

send() {
	request -K signed -H Content-Type: "$@"
}

# Later requests are signed with a bucket's key.
use_key_of() {
	AWS_ACCESS_KEY_ID=$1
	AWS_SECRET_ACCESS_KEY=$(objctl token "$1" --json | jq -r .secret_key)
}

# assert_status STATUS [ERROR CODE]
assert_status() {
	[[ $code == "$1" && (-z ${2-} || $(<body) == *"<Code>$2</Code>"*) ]] ||
		fail "expected $*, got $code: $(head -c 600 body)"
}

# assert_answer STATUS TEXT
assert_answer() {
	assert_status "$1"
	assert_body "$2"
}

# The text of every element of that name that has any, still escaped, one a line.
xml() {
	grep -oP "<$1>\K[^<]*(?=</$1>)" body || true
}

# assert_xml NAME [TEXT]...
assert_xml() {
	assert_equal "$1: $(xml "$1")" "$1: $(printf '%s\n' "${@:2}")"
}

# put KEY TEXT [CURL OPTION]...
put() {
	s3 PUT "$B/$1" --data-binary "$2" "${@:3}"
	assert_status 200
}

# assert_object KEY TEXT
assert_object() {
	s3 GET "$B/$1"
	assert_answer 200 "$2"
}

assert_missing() {
	s3 GET "$B/$1"
	assert_status 404 NoSuchKey
}

etag_of() {
	local sum
	sum=$(printf %s "$1" | md5sum)
	echo "\"${sum%% *}\""
}

# digest ALGORITHM: standard input's, in base64.
digest() {
	openssl dgst "-$1" -binary | base64
}

encode() {
	jq -rn --arg key "$1" '$key | split("/") | map(@uri) | join("/")'
}

# create_upload KEY [CURL OPTION]...: sets $upload.
create_upload() {
	s3 POST "$B/$1?uploads=" "${@:2}"
	assert_status 200
	upload=$(xml UploadId)
}

# put_part KEY NUMBER FILE [CURL OPTION]...: sets part[NUMBER] to its element for a completion.
put_part() {
	s3 PUT "$B/$1?partNumber=$2&uploadId=$upload" --data-binary "@$3" "${@:4}"
	assert_status 200
	# shellcheck disable=SC2034 # for the tests
	part[$2]="<Part><PartNumber>$2</PartNumber><ETag>$(header etag)</ETag></Part>"
}

# complete_upload KEY PARTS [CURL OPTION]...
complete_upload() {
	s3 POST "$B/$1?uploadId=$upload" "${@:3}" \
		--data-binary "<CompleteMultipartUpload>$2</CompleteMultipartUpload>"
}

# ./large is the smallest that a part before the last may be, and ./small is a last one.
make_parts() {
	head -c 5M /dev/urandom >large
	printf tail >small
}
