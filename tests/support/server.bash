# shellcheck shell=bash
# A real `objctl serve` on a free port: `load ../support/server` after common.
#
#   setup_file() { start_server; }      or start_https_server; or in setup, for one test
#   teardown_file() { stop_server; }
#
# Settings that are exported beforehand, such as OBJECTS_DOMAIN, reach the server. It exports:
#
#   SERVER_URL        http://127.0.0.1:PORT, and SERVER_PORT
#   SERVER_PID        of the supervisor
#   SERVER_LOG        its standard error
#   SERVER_CA         the certificate to trust, for HTTPS
#   ROOT_TOKEN        the bearer token of root
#   OBJECTS_DATA_DIR  the store

# wait_until COMMAND...: for up to 20 seconds.
wait_until() {
	local deadline=$((SECONDS + 20))
	until "$@"; do
		((SECONDS < deadline)) || fail "gave up waiting for: $*" || return
		sleep 0.02
	done
}

# A process that nobody has waited for yet has ended all the same.
has_ended() {
	local state
	! { read -r _ _ state _ <"/proc/$1/stat"; } 2>/dev/null || [[ $state == Z ]]
}

server_has_spoken() {
	[[ -s $SERVER_DIR/announcement ]] || has_ended "$SERVER_PID"
}

# launch_server ARGUMENT...: of `objctl serve`.
launch_server() {
	local scope=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}
	SERVER_DIR=$(mktemp -d "$scope/server.XXXXXX")
	export SERVER_DIR SERVER_LOG=$SERVER_DIR/log OBJECTS_DATA_DIR=${OBJECTS_DATA_DIR:-$scope/data}
	env --default-signal=HUP "$BUILD/objctl" serve --json "$@" \
		>"$SERVER_DIR/announcement" 2>"$SERVER_LOG" 3>&- &
	export SERVER_PID=$!
	wait_until server_has_spoken
	[[ -s $SERVER_DIR/announcement ]] || fail "the server did not start: $(<"$SERVER_LOG")"
	ROOT_TOKEN=$("$BUILD/objctl" token)
	export ROOT_TOKEN
}

# shellcheck disable=SC2120 # most callers pass nothing
start_server() {
	launch_server --address 127.0.0.1:0 "$@"
	SERVER_URL=$(jq -r .url "$SERVER_DIR/announcement")
	export SERVER_URL SERVER_PORT=${SERVER_URL##*:}
}

# make_certificate CERT KEY: self-signed, for 127.0.0.1, localhost and OBJECTS_DOMAIN.
make_certificate() {
	local names=IP:127.0.0.1,DNS:localhost${OBJECTS_DOMAIN:+,DNS:$OBJECTS_DOMAIN,DNS:*.$OBJECTS_DOMAIN}
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 \
		-subj /CN=localhost -addext "subjectAltName=$names" -out "$1" -keyout "$2" 2>/dev/null
}

start_https_server() {
	local directory
	directory=$(mktemp -d "${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}/tls.XXXXXX")
	export SERVER_CA=$directory/cert.pem
	make_certificate "$SERVER_CA" "$directory/key.pem"
	OBJECTS_TLS_CERT=$SERVER_CA OBJECTS_TLS_KEY=$directory/key.pem start_server
}

# Fails unless the server stops cleanly, which is also how a sanitizer's findings show.
stop_server() {
	local pid=${SERVER_PID-}
	[[ -n $pid ]] || return 0
	SERVER_PID=
	kill "$pid"
	wait "$pid" || fail "the server ended with status $?: $(tail -n 60 "$SERVER_LOG")"
}

# fetch CURL_ARGUMENT...: curl that sends paths as they are and trusts the server.
fetch() {
	curl -q --silent --show-error --path-as-is --globoff --max-time 60 \
		${SERVER_CA:+--cacert "$SERVER_CA"} "$@"
}

# api METHOD PATH [CURL_ARGUMENT...]: a request with $TOKEN, which is root's unless set (empty for
# none). Leaves the status in $code and the reply in the files $BODY and $HEADERS.
api() {
	local method=(--request "$1") path=$2 token=${TOKEN-$ROOT_TOKEN}
	shift 2
	BODY=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}/body.$BASHPID HEADERS=$BODY.headers
	[[ ${method[1]} != HEAD ]] || method=(--head)
	: >"$BODY"
	code=$(fetch "${method[@]}" ${token:+--header "Authorization: Bearer $token"} --output "$BODY" \
		--dump-header "$HEADERS" --write-out '%{http_code}' "$@" "$SERVER_URL$path")
}

# expect STATUS METHOD PATH [CURL_ARGUMENT...]
expect() {
	api "${@:2}"
	[[ $code == "$1" ]] || fail "$2 $3: expected $1, got $code: $(head -c 600 "$BODY")"
}

# refused STATUS CODE METHOD PATH [CURL_ARGUMENT...]: an error document of the native API.
refused() {
	expect "$1" "${@:3}"
	[[ $(<"$BODY") == "{\"error\":{\"code\":\"$2\","* ]] || fail "$3 $4: not $2: $(<"$BODY")"
}

# header NAME: its value in the last reply.
header() {
	local name value
	while IFS=': ' read -r name value; do
		[[ ${name,,} != "${1,,}" ]] || printf '%s\n' "${value%$'\r'}"
	done <"$HEADERS"
}

assert_header() {
	assert_equal "$(header "$1")" "$2"
}

assert_body() {
	assert_equal "$(<"$BODY")" "$1"
}

# assert_reply FILTER EXPECTED: jq's compact, raw output for the last reply.
assert_reply() {
	assert_equal "$(jq -cr "$1" "$BODY")" "$2"
}

# open_request METHOD PATH [HEADER...]: sends the head of a request as root, over plain HTTP, and
# leaves the descriptor in $CONNECTION for the body and the reply.
open_request() {
	exec {CONNECTION}<>"/dev/tcp/127.0.0.1/$SERVER_PORT"
	printf '%s\r\n' "$1 $2 HTTP/1.1" "Host: 127.0.0.1" "Authorization: Bearer $ROOT_TOKEN" \
		"${@:3}" "" >&"$CONNECTION"
}

# assert_status_line STATUS: reads it from $CONNECTION.
assert_status_line() {
	local status
	read -r -t 20 _ status _ <&"$CONNECTION"
	assert_equal "$status" "$1"
}
