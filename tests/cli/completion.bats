#!/usr/bin/env bats
# Completion, by typing into the real shells.
# shellcheck disable=SC2016 # shell syntax as text

load cli

# usage: completes SHELL; pairs of what is typed and the words that must come of it.
completes() {
	local cases=(
		$'objctl reco\t' '[reconcile]'
		$'objctl bucket cr\t' '[bucket][create]'
		$'objctl help multipart ab\t' '[help][multipart][abort]'
		$'objctl put --if-n\t' '[put][--if-none-match]'
		$'objctl put --checksum sha2\t' '[put][--checksum][sha256]'
		$'objctl put --checksum=sha2\t' '[put][--checksum=sha256]'
		$'objctl gc b\tnext' '[gc][box][next]'
		$'objctl bucket set box acc\tpu\t' '[bucket][set][box][access=public]'
		$'objctl get b\tdir\tin\tnext' '[get][box/directory/inner][next]'
		$'objctl get s3://b\tdir\tin\t' '[get][s3://box/directory/inner]'
		$'objctl get box/sp\t' '[get][box/space in it]'
		$'objctl get box/space\\ i\t' '[get][box/space in it]'
		$'objctl get box/a:b=\t' '[get][box/a:b=c@d]'
		$'objctl get box/ev\t' "[get][box/$evil]"
		$'objctl get \'box/ev\t' "[get][box/$evil]"
		$'objctl get "box/ev\t' "[get][box/$evil]"
		$'objctl get box/語\t' '[get][box/語 x]'
		$'objctl put box/k loc\t' '[put][box/k][local file]'
		$'objctl put --from-c\tbox/k -- sha224s\tloc\t' '[put][--from-command][box/k][--][sha224sum][local file]'
		$'objctl -d elsewhere list fa\tk\t' '[-d][elsewhere][list][faraway/key]'
		$'objctl multipart abort box/big \t' "[multipart][abort][box/big][$upload]"
	) typed=() expected=() at
	for ((at = 0; at < ${#cases[@]}; at += 2)); do
		typed+=("${cases[at]}") expected+=("${cases[at + 1]}")
	done
	prints "$(printf '%s\n' "${expected[@]}")" python3 "$BATS_TEST_DIRNAME/type_into.py" "$1" "$ROOT" "${typed[@]}"
	assert [ ! -e pwned ]
}

fill_store() {
	evil='evil $(touch pwned) `touch pwned`;&|<>*?[a]{b,c}!!~#\"'\'
	put_keys directory/inner 'space in it' a:b=c@d "$evil" '語 x'
	make_files 'local file'
	objctl -d elsewhere put -p faraway/key </dev/null
	upload=$(objctl multipart create box/big)
}

@test "bash completes commands, options, buckets, keys and files" {
	fill_store
	completes bash
}

@test "zsh completes commands, options, buckets, keys and files" {
	fill_store
	completes zsh
}

@test "fish completes commands, options, buckets, keys and files" {
	fill_store
	completes fish
}

@test "keys with control characters are not offered" {
	put_keys $'a\e[2J' $'a\nb' a.txt
	prints $'words\nbox/a.txt' objctl __complete -- get box/a
}

@test "completion creates no store" {
	prints words objctl __complete -- -d absent get default/
	assert [ ! -e absent ]
}
