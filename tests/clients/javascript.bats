#!/usr/bin/env bats

load clients

# The newest release, fetched once for each build directory.
setup_file() {
	export NODE_PATH=$BUILD/npm/node_modules
	if [[ ! -f $BUILD/npm/installed ]]; then
		mkdir -p "$BUILD/npm"
		npm install --prefix "$BUILD/npm" --ignore-scripts --no-audit --no-fund --fetch-retries 5 \
			@aws-sdk/{client-s3,lib-storage,s3-request-presigner}@latest
		touch "$BUILD/npm/installed"
	fi
	make_tree
}

round_trip() {
	NODE_EXTRA_CA_CERTS=${SERVER_CA-} node "$BATS_TEST_DIRNAME/round_trip.cjs"
	assert_stored_as_files
}

@test "the JavaScript SDK round-trips a tree over HTTP" {
	over http
}

@test "the JavaScript SDK round-trips a tree over HTTPS" {
	over https
}
