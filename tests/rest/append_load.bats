#!/usr/bin/env bats
# Many appenders at once, in many processes.

load rest

APPENDS=100
[[ -z ${FULL_SIZE-} ]] || APPENDS=500

# In a shell of its own, since bats slows down every command that it watches.
shell_appender() {
	# shellcheck disable=SC2016 # for that shell to expand
	bash -ec 'for line in $(seq "$3"); do objctl -q append "$1" <<<"shell $2 $line"; done' \
		appender "$BUCKET/log" "$1" "$APPENDS" >/dev/null
}

http_appender() {
	seq "$APPENDS" | awk -v url="$SERVER_URL$B/log?append" -v token="$ROOT_TOKEN" -v name="$1" '
		NR > 1 { print "next" }
		{ printf "fail\nurl %s\noauth2-bearer %s\n", url, token }
		{ printf "data-raw \"http %s %d\\n\"\n", name, $1 }' | fetch --fail-early --config - >/dev/null
}

@test "eight shell loops and two HTTP clients append every line exactly once" {
	for name in {1..8}; do
		shell_appender "$name" &
		appenders+=($!)
	done
	for name in 1 2; do
		http_appender "$name" &
		appenders+=($!)
	done
	for pid in "${appenders[@]}"; do
		wait "$pid"
	done
	expect 200 GET "$B/log"
	# A stable sort by appender, so each one's lines must also be in their order.
	for name in "http "{1,2} "shell "{1..8}; do
		seq -f "$name %g" "$APPENDS"
	done | diff - <(sort -s -k1,2 "$BODY")
}
