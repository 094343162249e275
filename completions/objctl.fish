# Completion of objctl for fish. The program itself knows the commands, options, buckets
# and keys; this file only translates between it and the shell.

function __objctl_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l token (commandline --current-token --cut-at-cursor)
    set -l typed (string unescape -- "$token")
    for at in (seq (count $words))
        if string match --quiet -- '~/*' $words[$at]
            set words[$at] $HOME(string sub --start 2 -- $words[$at])
        end
    end
    type --query -- $words[1]; or return
    set -l answer ($words[1] __complete -- $words[2..] "$typed" 2>/dev/null)

    set -l lead (string match --regex -- '^--[^=]*=' "$token")
    set -l path (string replace --regex -- '^--[^=]*=' '' "$token")
    switch "$answer[1]"
        case files
            printf '%s\n' "$lead"(complete --do-complete "__objctl_no_such_command $path")
        case directories
            printf '%s\n' "$lead"(__fish_complete_directories "$path")
        case programs
            complete --do-complete "$token"
        case words
            printf '%s\n' $answer[2..]
    end
end

complete --command objctl --no-files --arguments '(__objctl_complete)'
