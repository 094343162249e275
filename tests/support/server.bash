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
#
# With SERVER_MODE=cgi the server is an nginx and fcgiwrap instead, which runs the responder for
# each request.

# wait_until COMMAND...: for up to 20 seconds.
wait_until() {
	local deadline=$((SECONDS + 20))
	until "$@"; do
		((SECONDS < deadline)) || fail "gave up waiting for: $*" || return
		sleep 0.02
	done
}

# has_lines COUNT FILE: at least that many.
has_lines() {
	[[ -e $2 && $(wc -l <"$2") -ge $1 ]]
}

# A process that nobody has waited for yet has ended all the same.
has_ended() {
	local state
	! { read -r _ _ state _ <"/proc/$1/stat"; } 2>/dev/null || [[ $state == Z ]]
}

server_has_spoken() {
	[[ -s $SERVER_DIR/announcement ]] || has_ended "$SERVER_PID"
}

make_server_directory() {
	local scope=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}
	SERVER_DIR=$(mktemp -d "$scope/server.XXXXXX")
	export SERVER_DIR SERVER_LOG=$SERVER_DIR/log OBJECTS_DATA_DIR=${OBJECTS_DATA_DIR:-$scope/data}
}

# launch_server ARGUMENT...: of `objctl serve`.
launch_server() {
	make_server_directory
	"$BUILD/objctl" serve --json "$@" \
		>"$SERVER_DIR/announcement" 2>"$SERVER_LOG" 3>&- &
	export SERVER_PID=$!
	wait_until server_has_spoken
	[[ -s $SERVER_DIR/announcement ]] || fail "the server did not start: $(<"$SERVER_LOG")"
	ROOT_TOKEN=$("$BUILD/objctl" token)
	export ROOT_TOKEN
}

# The port is left in TIME_WAIT. For a minute the kernel gives it to nobody who asks for just any,
# while a server that names it with SO_REUSEADDR gets it.
free_port() {
	python3 -IS -c 'if True:
		import socket
		listener = socket.create_server(("127.0.0.1", 0))
		client = socket.create_connection(listener.getsockname())
		listener.accept()[0].close()
		client.recv(1)
		print(listener.getsockname()[1])'
}

# start_nginx SCHEME NGINX_CONF_ARGUMENT...: as the system's would be, with global settings that
# would alter objects if the site let them. Its files are in NGINX_DIR.
start_nginx() {
	NGINX_DIR=$(mktemp -d "${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}/nginx.XXXXXX")
	SERVER_PORT=$(free_port)
	export SERVER_PORT SERVER_URL=$1://127.0.0.1:$SERVER_PORT
	"$BUILD/objctl" nginx-conf --address "127.0.0.1:$SERVER_PORT" "${@:2}" >"$NGINX_DIR/site.conf"
	cat >"$NGINX_DIR/nginx.conf" <<-END
		user $(id -un) $(id -gn);
		daemon off;
		pid nginx.pid;
		events {}
		http {
			$(printf '%s_temp_path temp; ' client_body fastcgi proxy scgi uwsgi)
			access_log access.log;
			error_log error.log info;
			gzip on; gzip_min_length 1; charset utf-8; ssi on; expires 1d;
			fastcgi_intercept_errors on; error_page 404 /livez;
			include site.conf;
		}
	END
	nginx -e stderr -p "$NGINX_DIR" -c nginx.conf 2>"$NGINX_DIR/stderr.log" 3>&- &
	export NGINX_PID=$!
	wait_until fetch -o /dev/null "$SERVER_URL/livez" 2>/dev/null
}

stop_nginx() {
	local pid=${NGINX_PID-}
	[[ -n $pid ]] || return 0
	NGINX_PID=
	kill "$pid"
	wait "$pid"
}

# fcgiwrap leaves its workers behind when it ends, so they get a process group to be stopped by.
start_cgi_server() {
	make_server_directory
	setsid fcgiwrap -c 16 -s "unix:$SERVER_DIR/cgi.sock" </dev/null &>"$SERVER_LOG" 3>&- &
	export FCGIWRAP_PID=$!
	wait_until test -S "$SERVER_DIR/cgi.sock"
	ROOT_TOKEN=$("$BUILD/objctl" token)
	export ROOT_TOKEN
	start_nginx "http${OBJECTS_TLS_CERT:+s}" --cgi --fcgi "$SERVER_DIR/cgi.sock"
}

stop_cgi_server() {
	local pid=${FCGIWRAP_PID-}
	[[ -n $pid ]] || return 0
	FCGIWRAP_PID=
	stop_nginx
	kill -KILL -- "-$pid"
	wait "$pid" 2>/dev/null || true
}

# skip_in_cgi_mode REASON
skip_in_cgi_mode() {
	[[ ${SERVER_MODE-} != cgi ]] || skip "$1"
}

# shellcheck disable=SC2120 # most callers pass nothing
start_server() {
	if [[ ${SERVER_MODE-} == cgi ]]; then
		start_cgi_server
		return
	fi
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
	stop_cgi_server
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
