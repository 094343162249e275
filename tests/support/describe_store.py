"""Prints all that the commands show of the store in a directory, for comparing two."""

import hashlib
import json
import subprocess
import sys


def objctl(*words):
    command = ["objctl", "-d", sys.argv[1], *words]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def show(*words):
    text = objctl(*words, "--json").decode()
    print(text, end="")
    return [json.loads(line) for line in text.split("\n") if line]


for bucket in (entry["name"] for entry in show("list")):
    show("bucket", "show", bucket)
    show("tag", "list", bucket)
    show("list", bucket)
    for entry in show("list", "--versions", bucket):
        if entry.get("delete_marker"):
            continue
        which = ["--version-id", entry.get("version_id") or "null"]
        if entry.get("version_name"):
            which = ["--version-name", entry["version_name"]]
        name = f"{bucket}/{entry['key']}"
        show("stat", name, *which)
        print(hashlib.md5(objctl("get", name, *which)).hexdigest())
