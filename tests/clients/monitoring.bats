#!/usr/bin/env bats

load ../support/common
load ../support/server
load ../support/receiver

# Fetched once for each build directory. The last is pinned, since the test uses a private file of it.
setup_file() {
	export TOOLS=$BUILD/npm-monitoring
	if [[ ! -f $TOOLS/installed ]]; then
		mkdir -p "$TOOLS"
		npm install --prefix "$TOOLS" --ignore-scripts --no-audit --no-fund --fetch-retries 5 \
			openapi-typescript@7 openapi-fetch@0 typescript@5 standardwebhooks@1 \
			@opentelemetry/otlp-transformer@0.57
		touch "$TOOLS/installed"
	fi
	export NODE_PATH=$TOOLS/node_modules PATH=$TOOLS/node_modules/.bin:$PATH
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
	stop_server
	stop_receiver
}

# Installing the package would start a Prometheus server.
unpack_promtool() {
	PATH=$BUILD/prometheus/usr/bin:$PATH
	! command -v promtool || return 0
	command -v apt-get || skip "promtool is not on PATH"
	apt-get -qq -o Acquire::Retries=5 download prometheus
	dpkg-deb --extract prometheus_*.deb "$BUILD/prometheus"
}

make_requests() {
	expect 201 PUT '/v1/default/%22%C3%A9' -d text \
		-H 'traceparent: 00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01' -H 'tracestate: a=b'
	TOKEN='' expect 403 GET /default/missing
	objctl safe-mode on -q
	expect 503 DELETE /v1/default/missing
}

@test "promtool finds no fault in the metrics" {
	command -v promtool || unpack_promtool
	start_server
	make_requests
	expect 200 GET /metrics
	grep -q '^objctl_requests_total{' "$BODY"
	promtool check metrics <"$BODY"
}

@test "types generated from the OpenAPI document compile in a client that works" {
	start_server
	fetch -o openapi.json "$SERVER_URL/v1/openapi.json"
	openapi-typescript openapi.json --output schema.d.ts
	ln -s "$NODE_PATH" node_modules
	echo '{"type": "module"}' >package.json
	cp "$BATS_TEST_DIRNAME/typed_client.ts" .
	tsc --strict --target es2022 --module nodenext --types openapi-fetch typed_client.ts
	run -0 node typed_client.js
	assert_output $'1048576\n5\nhello\nput dir/a b\nbucket_not_empty'
}

@test "exported traces fit OTLP's schema" {
	start_receiver
	OTLP_ENABLED=true OTLP_ENDPOINT=$RECEIVER_URL OTLP_SAMPLE_RATE=1 start_server
	make_requests
	stop_server
	wait_until has_lines 1 "$RECEIVER/accepted"
	run -0 node "$BATS_TEST_DIRNAME/otlp_schema.cjs" "$RECEIVER/accepted"
	((output >= 3))
	sed 's/tartTimeUnixNano/tartTime/' "$RECEIVER/accepted" >altered
	run ! node "$BATS_TEST_DIRNAME/otlp_schema.cjs" altered
}

@test "the Standard Webhooks library accepts a webhook's signature" {
	start_receiver
	objctl put -q default/é <<<text
	objctl events --webhook "$RECEIVER_URL" default
	run -0 node -p '
		const [secret, file] = process.argv.slice(1);
		const { headers, body } = JSON.parse(fs.readFileSync(file));
		new (require("standardwebhooks").Webhook)(secret).verify(body, headers).key' \
		"$(objctl events --secret default)" "$RECEIVER/accepted"
	assert_output é
}
