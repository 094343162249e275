"""The store that every case starts from, and the writes that come before and after a harm."""

import json
import subprocess
from pathlib import Path

from clients import CommandLine, put_options
from model import BUCKETS, DENIED, Model, Name, Value, Write, is_public
from programs import Failure

# Nine of these fill a tablet. While five are alive, gc leaves it alone.
BALLAST_SIZE = 1_000_000


def value(name: Name, label: str, size: int = 0, private: bool = False, note: str = "") -> Value:
    """No two bodies are alike, and each starts by saying which it is."""
    line = f"{label} of {name}\n".encode()
    body = (line * (size // len(line) + 1))[:size] if size else line
    return Value(body, {"label": label + note}, {"stage": label}, private)


def put(bucket: str, key: str, label: str, size: int = 0, private: bool = False,
        note: str = "") -> Write:
    return Write("put", Name(bucket, key), value(Name(bucket, key), label, size, private, note))


def append(bucket: str, label: str) -> Write:
    return Write("append", Name(bucket, "journal"), Value(f"{label} line in {bucket}\n".encode()))


def delete(bucket: str, key: str) -> Write:
    return Write("delete", Name(bucket, key))


def ballast(tablet: int) -> list[Write]:
    return [put("packed", f"ballast/{tablet}-{number % 5}", f"fill{number}", BALLAST_SIZE)
            for number in range(9)]


def stages() -> list[list[Write]]:
    """An older copy is taken after each. Small records come first in a tablet."""
    def each(key: str, label: str) -> list[Write]:
        return [put(bucket, key, label) for bucket in BUCKETS]

    def awkward(label: str) -> list[Write]:
        return [write for bucket in ["plain", "packed"] for write in [
            put(bucket, "private", label, private=True),
            put(bucket, "no//path", label),
            put(bucket, "sidecar", label, private=True, note="x" * 4000)]]

    return [
        [*each("account", "first"), *each("deleted", "first"), *each("kept", "first"),
         *(append(bucket, "first") for bucket in BUCKETS), *awkward("first"),
         put("plain", "large", "first", 70_000), put("packed", "deleted-later", "first")],
        [*ballast(1), *each("kept", "second"), *(delete(bucket, "deleted") for bucket in BUCKETS)],
        [*each("account", "second"), *each("doomed", "first"), *awkward("second"),
         *(put(bucket, DENIED + "file", "first") for bucket in BUCKETS if is_public(bucket)),
         *ballast(2), delete("packed", "deleted-later"), put("packed", "newest", "first")],
        [*(append(bucket, "second") for bucket in BUCKETS), put("packed", "newest", "second"),
         put("plain", "large", "second", 70_000),
         Write("put", Name("plain", "dir/"), Value(metadata={"label": "folder"}))],
    ]


def writes_before(bucket: str, compact: bool) -> list[Write]:
    """With `compact`, the next gc finds the second tablet mostly dead."""
    return [put(bucket, "recent", "early"), put(bucket, "account", "early"),
            append(bucket, "early"),
            *[delete(bucket, "ballast/2-0")] * (compact and bucket == "packed")]


def writes_after(bucket: str) -> list[Write]:
    return [put(bucket, "new", "late"), put(bucket, "folder/new", "late", private=True),
            put(bucket, "account", "late"), append(bucket, "late"), delete(bucket, "doomed")]


def copy_tree(source: Path, target: Path) -> None:
    subprocess.run(["cp", "-a", source, target], check=True)


class Template:
    def __init__(self, scratch: Path) -> None:
        self.data_dir = scratch / "template"
        self.older: list[Path] = []
        self.model = Model()
        self.command = CommandLine(self.data_dir)
        self.command.run("token")
        self.create_buckets()
        for number, stage in enumerate(stages()):
            for write in stage:
                self.model.record(write, self.command.write(write))
            self.older.append(scratch / f"older-{number}")
            copy_tree(self.data_dir, self.older[-1])
        self.begin_upload(Name("plain", "upload"))
        self.command.run("gc")
        if len(list(self.data_dir.glob("packed/.objctl/log/*.summary"))) != 2:
            raise Failure("the packed bucket does not have two sealed tablets")

    def create_buckets(self) -> None:
        """Settings and policies get stricter after the first older copy."""
        for bucket in BUCKETS:
            self.command.run("bucket", "create", bucket, "access=public")
        self.set_policies("nothing/")
        self.older.append(self.data_dir.with_name("older-settings"))
        copy_tree(self.data_dir, self.older[-1])
        for bucket, settings in BUCKETS.items():
            self.command.run("bucket", "set", bucket, *settings,
                             *["access=private"] * (not is_public(bucket)))
        self.set_policies(DENIED)

    def set_policies(self, denied: str) -> None:
        for bucket in filter(is_public, BUCKETS):
            policy = {"Version": "2012-10-17", "Statement": [{
                "Effect": "Deny", "Principal": "*", "Action": "s3:GetObject",
                "Resource": f"arn:aws:s3:::{bucket}/{denied}*"}]}
            self.command.run("policy", "set", bucket, body=json.dumps(policy).encode())

    def begin_upload(self, name: Name) -> None:
        """One part, so that a completion without it cannot pass for a shorter object."""
        whole = value(name, "part", private=True)
        upload = self.command.run("multipart", "create", *put_options(whole), str(name))
        completion = Write("complete", name, whole, upload.decode().strip())
        self.command.run("multipart", "put", str(name), completion.upload, "1", body=whole.body)
        self.model.uploads.append(completion)
