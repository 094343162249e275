#!/usr/bin/env bats

load ../support/common
load ../support/server
load ../support/receiver

TRACE=0af7651916cd43dd8448eb211c80319c PARENT=b7ad6b7169203331

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	stop_receiver
	stop_server
}

# has_metric SERIES VALUE
has_metric() {
	fetch "$SERVER_URL/metrics" >metrics
	grep -qFx "objctl_$1 $2" metrics
}

# assert_metric SERIES VALUE: in the last scrape.
assert_metric() {
	assert_equal "$(awk -v series="objctl_$1" '$1 == series { print $2 }' metrics)" "$2"
}

spans() {
	received ".resourceSpans[].scopeSpans[].spans[] | $1"
}

@test "each request has one access line, with no token or signature" {
	ACCESS_LOG=$PWD/access start_server
	local token url
	token=$(objctl token box)
	objctl bucket create box
	TOKEN=$token expect 201 PUT '/v1/box/a%20b' -d hello -H 'x-request-id: first' \
		-H "traceparent: 00-$TRACE-$PARENT-00"
	url=$(OBJECTS_URL=$SERVER_URL objctl presign 'box/a b')
	assert_equal "$(fetch -H 'x-request-id: second' "$url")" hello
	TOKEN=5ecre7 expect 401 GET /v1/box/k -H 'x-request-id: third'
	wait_until has_lines 3 access
	stop_server
	line() { jq -c "select(.request_id == \"$1\") | [$2]" access; }
	assert_equal "$(line first '.caller, .client, .method, .path, .status, .bytes_in, .operation, .trace_id')" \
		"[\"bucket:box\",\"127.0.0.1\",\"PUT\",\"/v1/box/a%20b\",201,5,\"PutObject\",\"$TRACE\"]"
	assert_equal "$(line second '.caller, .api, .path, .bytes_out, .latency_ms > 0')" \
		'["bucket:box","s3","/box/a%20b",5,true]'
	assert_equal "$(line third '.caller, .status, .error')" '["anonymous",401,"unauthorized"]'
	refute grep -e "$token" -e "$ROOT_TOKEN" -e "${url##*Signature=}" -e 5ecre7 access "$SERVER_LOG"
	refute grep '"request"' "$SERVER_LOG"
}

@test "text lines go to standard error, and what a client chose stays one field" {
	LOG_FORMAT=text start_server
	expect 404 GET '/v1/default/"k%0A' -H 'x-request-id: mine'
	stop_server
	run grep mine "$SERVER_LOG"
	assert_output --regexp '^[-0-9T:.]+Z info  GET "/v1/default/\\"k%0A" 404 bytes_in=0 bytes_out=[0-9]+ latency_ms=[0-9]+\.[0-9]{3} caller=root client=127.0.0.1 host=127.0.0.1:[0-9]+ api=native operation=GetObject request_id=mine error=object_not_found$'
	ACCESS_LOG=off start_server
	expect 200 GET /livez
	stop_server
	refute grep livez "$SERVER_LOG"
}

@test "the file is opened anew after a rotation, at SIGUSR1 or else at the next line" {
	ACCESS_LOG=$PWD/access start_server
	expect 200 GET /livez -H 'x-request-id: one'
	wait_until grep -q '"one"' access
	mv access access.1
	kill -USR1 "$SERVER_PID"
	wait_until test -e access
	expect 200 GET /livez -H 'x-request-id: two'
	wait_until grep -q '"two"' access
	mv access access.2
	expect 200 GET /livez -H 'x-request-id: three'
	stop_server
	assert_equal "$(jq -r .request_id access.2 access | paste -sd' ')" "two three"
}

@test "a log that cannot be written fails no request, and one that cannot be opened fails the start" {
	ACCESS_LOG=/dev/full start_server
	expect 200 GET /livez
	wait_until grep -q 'cannot write the access log' "$SERVER_LOG"
	has_dropped() { [[ $(fetch "$SERVER_URL/metrics") =~ access_log_dropped_lines_total\ [1-9] ]]; }
	wait_until has_dropped
	ACCESS_LOG=$PWD/missing/access run -1 objctl-fcgi "$PWD/socket"
	assert_output --partial "cannot open the access log $PWD/missing/access"
	local setting
	for setting in ACCESS_LOG=relative OTLP_ENABLED=maybe OTLP_SAMPLE_RATE=1.5 OTLP_HEADERS=5ecre7; do
		run -2 env "$setting" objctl-fcgi "$PWD/socket"
		assert_output --partial "${setting%=*}, from the environment, must be"
		refute_output --partial 5ecre7
	done
}

@test "the metrics count requests, bytes, flushes, gc and reloads, and name no bucket or key" {
	start_server
	local retired
	retired=$(pgrep -P "$SERVER_PID" -x objctl-fcgi)
	objctl reload -q
	# Until it has heard of its stop, it takes requests and counts them for itself.
	wait_until has_ended "$retired"
	objctl bucket create hidden
	expect 201 PUT /v1/hidden/hidden -d hello
	expect 201 PUT /v1/hidden/hidden -d hello! -H 'Transfer-Encoding: chunked'
	expect 200 GET /v1/hidden/hidden
	TOKEN='' expect 403 GET /hidden/hidden
	api HIDDEN /v1/hidden
	expect 200 POST /v1/_admin/gc
	wait_until has_metric gc_runs_total 2
	wait_until has_metric requests_in_flight 1
	local put='{api="native",operation="PutObject"'
	assert_metric "requests_total$put,status=\"201\"}" 2
	assert_metric "received_bytes_total$put}" 11
	assert_metric "request_duration_seconds_bucket$put,le=\"+Inf\"}" 2
	assert_metric 'sent_bytes_total{api="native",operation="GetObject"}' 6
	assert_metric 'requests_total{api="s3",operation="GetObject",status="403"}' 1
	assert_metric 'requests_total{api="native",operation="Unknown",status="405"}' 1
	assert_metric 'commit_group_size_bucket{le="1"}' 2
	assert_metric flush_duration_seconds_count 2
	assert_metric reloads_total 1
	assert_metric safe_mode 0
	assert_metric disk_size_bytes $(($(stat -f -c '%b * %S' .)))
	refute grep -i hidden metrics
}

@test "traces follow a valid traceparent, whatever the rate" {
	start_receiver
	OTLP_ENABLED=true OTLP_ENDPOINT=$RECEIVER_URL OTLP_SAMPLE_RATE=0 \
		OTLP_HEADERS='Authorization=Basic%20a%2Cb, x-team=storage' start_server
	expect 404 GET '/v1/default/k?v=5ecre7' -H "traceparent: 00-$TRACE-$PARENT-01" -H 'tracestate: a=b'
	local bad
	for bad in "00-$TRACE-$PARENT-00" "ff-$TRACE-$PARENT-01" "00-${TRACE//?/0}-$PARENT-01" \
		"00-$TRACE-$PARENT-01-more" "00-${TRACE^^}-$PARENT-01" "00-$TRACE" 00; do
		expect 200 GET /livez -H "traceparent: $bad"
	done
	stop_server
	wait_until has_lines 1 "$RECEIVER/accepted"
	assert_equal "$(spans '[.traceId, .parentSpanId, .traceState, .name, .kind, (.spanId | length)]')" \
		"[\"$TRACE\",\"$PARENT\",\"a=b\",\"GetObject\",2,16]"
	assert_equal "$(spans '.attributes | from_entries | [.["url.path", "http.response.status_code"][]]')" \
		'["/v1/default/k","404"]'
	assert_equal "$(jq -c '[.path, .headers["authorization", "x-team"]]' "$RECEIVER/accepted")" \
		'["/v1/traces","Basic a,b","storage"]'
	refute grep -e 5ecre7 -e "$ROOT_TOKEN" "$RECEIVER/accepted"
}

@test "the rate samples the other requests, and a stalled collector holds up none" {
	start_receiver
	OTLP_ENABLED=true OTLP_ENDPOINT=$RECEIVER_URL OTLP_SAMPLE_RATE=.5 start_server
	local urls
	read -ra urls <<<"$(printf "$SERVER_URL/livez %.0s" {1..400})"
	fetch "${urls[@]}" >/dev/null
	stop_server
	local count
	count=$(spans .traceId | tr ' ' '\n' | sort -u | wc -l)
	((count > 130 && count < 270)) || fail "$count of 400 were traced"
	echo stall >"$RECEIVER/mood"
	OTLP_ENABLED=true OTLP_ENDPOINT=$RECEIVER_URL OTLP_SAMPLE_RATE=1 start_server
	expect 200 GET /livez
	wait_until has_lines 1 "$RECEIVER/refused"
	expect 201 PUT /v1/default/k -d text
	echo 500 >"$RECEIVER/mood"
	wait_until grep -q 'traces are being dropped' "$SERVER_LOG"
}

@test "?events&follow streams changes, and ends cleanly at a reload" {
	start_server
	objctl put -q default/old <<<one
	fetch --no-buffer -H "Authorization: Bearer $ROOT_TOKEN" "$SERVER_URL/v1/default?events&follow" \
		>stream 3>&- &
	local client=$!
	wait_until grep -q old stream
	expect 201 PUT /v1/default/new -d two
	wait_until grep -q new stream
	objctl reload -q
	wait "$client"
	assert_equal "$(jq -r .key stream | paste -sd' ')" "old new"
}
