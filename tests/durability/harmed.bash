# shellcheck shell=bash
# Shared by the suites that harm a bucket's own files. Each test starts with the bucket "box".

load ../cli/cli

own() {
	echo "$OBJECTS_DATA_DIR/box/.objctl/$1"
}

# usage: fill NAME; puts NAME-1 to NAME-9, which is a tablet's worth, and then one that seals it.
fill() {
	local number
	mkdir "fill-$1"
	for number in {1..9}; do
		yes "$1-$number" | head -c 1000000 >"fill-$1/$1-$number"
	done
	objctl put -q -r box "fill-$1"
	put_keys "after-$1"
}

assert_filled() {
	local file
	for file in "fill-$1"/*; do
		look get "box/${file#*/}" | cmp - "$file"
	done
}

# usage: segment NUMBER; the path of the log's so-manyth segment, or with -1 its last.
segment() {
	local all=("$(own log)"/????????????????-????????????????)
	echo "${all[$1 < 0 ? $1 : $1 - 1]}"
}

# usage: flip FILE TEXT; changes the first byte of the last TEXT, and keeps the file's time.
flip() {
	local offset
	offset=$(grep -aboF "$2" "$1" | tail -n 1)
	touch -r "$1" flipped-time
	printf '\xff' | dd of="$1" bs=1 seek="${offset%%:*}" conv=notrunc status=none
	touch -r flipped-time "$1"
}

drop_index() {
	rm "$(own index.db)"*
}

# What cron does. Each may report damage.
upkeep() {
	look list box >/dev/null 2>&1
	look reconcile -q 2>/dev/null || (($? == 6))
	look gc -q 2>/dev/null || (($? == 6))
}

# usage: verify_names TEXT...
verify_names() {
	local text
	run -6 --separate-stderr objctl verify
	for text; do
		assert_said "$text"
	done
}

is_sound() {
	prints "" objctl verify -q
	prints "" objctl reconcile -q
	assert_equal "$(objctl doctor --json box | jq -r 'select(.check == "history") | .level')" ok
}
