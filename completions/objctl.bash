# shellcheck shell=bash
# Completion of objctl for bash. The program itself knows the commands, options, buckets
# and keys; this file only translates between it and the shell's quoting.

# Splits a line as the shell would, but evaluates nothing. Sets `words`, whose last
# is the unfinished one, and `quote`, the quotation mark still open in it.
_objctl_split() {
	local text=$1 word='' started='' character at
	words=() quote=''
	for ((at = 0; at < ${#text}; at++)); do
		character=${text:at:1}
		if [[ $character == "$quote" ]]; then
			quote=''
		elif [[ $character == \\ && $quote != \' ]]; then
			at=$((at + 1))
			character=${text:at:1}
			[[ -z $quote || -z $character || $character == [\\\"\$\`] ]] || word+=\\
			word+=$character
		elif [[ -n $quote ]]; then
			word+=$character
		elif [[ $character == [\'\"] ]]; then
			quote=$character
		elif [[ $character == [[:space:]] ]]; then
			[[ -z $started ]] || words+=("$word")
			word='' started=''
			continue
		elif [[ -z $started && ${text:at:2} == \~/ ]]; then
			word=$HOME
		else
			word+=$character
		fi
		started=yes
	done
	words+=("$word")
}

# Adds a reply that stays plain text where `quote` is open.
_objctl_reply() {
	local text=$1 special
	case $quote in
	\') text=${text//\'/\'\\\'\'} ;;
	\")
		for special in \\ \" \$ \`; do
			text=${text//"$special"/\\"$special"}
		done
		text=${text//!/\"\\!\"}
		;;
	*) [[ -z $text ]] || printf -v text %q "$text" ;;
	esac
	# Readline closes the quotation unless the reply seems to, and drops a mark it starts with.
	if [[ -n $quote ]]; then
		[[ $text != *"$quote" ]] || text+=$quote
		[[ $text != "$quote"* ]] || text=$quote$text
	fi
	COMPREPLY+=("$text")
}

_objctl() {
	local line=${COMP_LINE:0:COMP_POINT} words quote kept answer candidate
	COMPREPLY=()

	# Readline replaces only what follows the last ':', '=' or open quotation mark.
	_objctl_split "${line%"${2-${COMP_WORDS[COMP_CWORD]}}"}"
	kept=${words[-1]}
	_objctl_split "$line"
	mapfile -t answer < <("${words[0]}" __complete -- "${words[@]:1}" 2>/dev/null)

	case ${answer[0]-} in
	files) compopt -o default 2>/dev/null ;;
	directories) compopt -o dirnames 2>/dev/null ;;
	programs)
		compopt -o default 2>/dev/null
		mapfile -t -O 1 answer < <(compgen -c -- "${words[-1]}")
		;;
	esac
	for candidate in "${answer[@]:1}"; do
		candidate=${candidate%%$'\t'*}
		[[ $candidate != *[/=] ]] || compopt -o nospace 2>/dev/null
		_objctl_reply "${candidate#"$kept"}"
	done
}

complete -F _objctl objctl
