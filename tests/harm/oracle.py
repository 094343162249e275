"""How what a store shows differs from the model, and what `verify` says of it."""

from typing import Any, Iterator, NamedTuple, Optional

from clients import Client, CommandLine, Http, Refused, json_lines
from model import Model, Name, Value, is_versioned

WRONG_BYTES = "a read gives wrong or older bytes"
BACK = "a read gives an object that should not exist"
OPENED = "a closed object is open to anonymous callers"
# No finding makes up for these.
INEXCUSABLE = [WRONG_BYTES, BACK, OPENED]
UNREADABLE = "an object cannot be read"
UNLISTABLE = "a bucket cannot be listed"
NO_MARKER = "a delete marker is missing"


class Problem(NamedTuple):
    kind: str
    name: Name
    seen: str = ""


class Report:
    """A run of `objctl verify`."""

    def __init__(self, command: CommandLine) -> None:
        done = command.attempt("verify", "--json")
        self.status = done.returncode
        self.complaint = " ".join(done.stderr.decode(errors="replace").split())
        # "changed" says that there is no damage.
        self.findings = [line for line in json_lines(done.stdout)
                         if line.get("kind", "changed") != "changed"]

    def names(self, name: Name) -> bool:
        return self.status == 6 and any(
            (finding["bucket"], finding["name"]) == name[:2] for finding in self.findings)

    def names_file(self, bucket: str, file_name: str) -> bool:
        return self.status == 6 and any(
            finding["bucket"] == bucket and file_name in f"{finding['name']} {finding['detail']}"
            for finding in self.findings)


def describe(value: Optional[Value]) -> str:
    return f"{len(value.body)} bytes {value.body[:40]!r}" if value else "nothing"


def read_problem(name: Name, seen: Value, allowed: list[Optional[Value]]) -> Optional[Problem]:
    same = [value for value in allowed if value and value.body == seen.body]
    if not same:
        return Problem(WRONG_BYTES if any(allowed) else BACK, name,
                       f"{describe(seen)}, not {describe(allowed[0])}")
    if any(value.edited or (value.metadata, value.tags) == (seen.metadata, seen.tags)
           for value in same):
        return None
    return Problem("an object has wrong metadata or tags", name,
                   f"metadata {str(seen.metadata):.40}, tags {seen.tags}")


def object_problem(client: Client, model: Model, name: Name, entry: Any) -> Optional[Problem]:
    """`entry` is the listing's, or None."""
    allowed = model.values[name]
    try:
        seen, etag = client.read(name)
    except Refused as refusal:
        if not refusal.missing:
            return Problem(UNREADABLE, name, str(refusal))
        if None not in allowed:
            return Problem("an object is missing", name, str(refusal))
        return Problem("a key that has no object is listed", name) if entry else None
    if problem := read_problem(name, seen, allowed):
        return problem
    if not entry:
        return Problem("an object is not listed", name)
    if (entry["size"], entry["etag"]) != (len(seen.body), etag):
        return Problem("an object is listed with another size or ETag", name,
                       f"{entry['size']} {entry['etag']}, not {len(seen.body)} {etag}")
    return None


def bucket_problems(client: Client, model: Model, bucket: str) -> Iterator[Problem]:
    names = [name for name in model.values if name.bucket == bucket]
    try:
        listed = {Name(bucket, entry["key"]): entry for entry in client.listing(bucket)}
        history = client.listing(bucket, versions=True) if is_versioned(bucket) else []
    except Refused as refusal:
        for name in names:
            problem = object_problem(client, model, name, None)
            is_worse = problem and problem.kind in INEXCUSABLE
            yield problem if problem and is_worse else Problem(UNLISTABLE, name, str(refusal))
        return
    for name in listed.keys() - names:
        yield Problem("a key that nobody wrote is listed", name)
    listed.update({Name(bucket, entry["key"], entry["version_id"]): entry for entry in history
                   if entry.get("version_id")})
    yield from filter(None, (object_problem(client, model, name, listed.get(name))
                             for name in names))
    marked = {Name(bucket, entry["key"]) for entry in history if entry["delete_marker"]}
    for name in model.markers.intersection(names) - marked:
        yield Problem(NO_MARKER, name)


def access_problems(http: Http, model: Model) -> list[Problem]:
    return [Problem(OPENED, name) for name in model.values
            if model.is_closed(name) and http.is_open(name)]
