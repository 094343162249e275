"""usage: type_into.py SHELL ROOT LINE...

Types each line, tabs included, into a real interactive shell that has objctl's completion
loaded. For each, prints the words that the shell then passes to the command, each in brackets.
"""

import os
import pty
import select
import sys

SHELLS = {
    "bash": (["bash", "--norc", "--noprofile", "-i"], "source $ROOT/completions/objctl.bash"),
    "zsh": (["zsh", "-f", "-i"],
            "fpath=($ROOT/completions $fpath); autoload compinit; compinit -u -D"),
    "fish": (["fish", "--no-config", "-i"],
             "set fish_autosuggestion_enabled 0; source $ROOT/completions/objctl.fish"),
}

# Once a line is completed, Ctrl-A goes back to put this in front of it.
SHOW = """#!/bin/sh
shift
{ printf '[%s]' "$@"; echo; } >>"$HOME/shown"
echo "line is" done
"""


def type_line(terminal: int, line: str) -> None:
    os.write(terminal, line.encode() + b"\r")
    seen = b""
    while b"line is done" not in seen:
        if not select.select([terminal], [], [], 20)[0]:
            sys.exit(f"no answer to {line!r}: {seen!r}")
        seen += os.read(terminal, 4096)


def main() -> None:
    shell, root, *lines = sys.argv[1:]
    command, setup = SHELLS[shell]
    home = os.path.abspath(f"../home-{shell}")
    os.makedirs(home)
    with open(f"{home}/show", "w") as script:
        script.write(SHOW)
    os.chmod(f"{home}/show", 0o755)
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith(("XDG_", "BASH_FUNC_"))}
    environment.update(HOME=home, ROOT=root, TERM="xterm", LC_ALL="C.UTF-8", INPUTRC="/dev/null",
                       EDITOR="emacs", VISUAL="emacs")
    child, terminal = pty.fork()
    if child == 0:
        os.execvpe(command[0], command, environment)
    type_line(terminal, f"{setup}; echo 'line is' done")
    for line in lines:
        type_line(terminal, f"{line}\x01~/show ")
    os.close(terminal)
    os.waitpid(child, 0)
    with open(f"{home}/shown") as shown:
        sys.stdout.write(shown.read())


main()
