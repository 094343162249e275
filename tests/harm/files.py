"""The files of a store: what each is for, and a label that is the same in every run."""

import contextlib
import os
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from model import BUCKETS, Name

# Hashes, which may be of a version's id; times; salts; the ids of staged files and uploads.
RANDOM = re.compile(r"(?<=/)[0-9a-f]{2}/[0-9a-f]{64}|(?<=/tmp/).+|(?<=/events/).+"
                    r"|(?<=[0-9a-f]{16}-)[0-9a-f]{16}|[0-9a-f]{32}")
DATA_FOLDERS = ["log", "keys", "versions", "meta", "multipart"]


def labelled_files(data_dir: Path) -> dict[str, Path]:
    """A label is the path with X for what is random. Equal ones are numbered by age."""
    alike = defaultdict(list)
    for folder, _, names in os.walk(data_dir):
        for path in filter(Path.is_file, (Path(folder, name) for name in names)):
            relative = path.relative_to(data_dir)
            with contextlib.suppress(FileNotFoundError):  # a server's checkpoint removed it
                alike[RANDOM.sub("X", str(relative))].append((path.stat().st_mtime_ns, relative))
    return {label + f"#{number}" * (len(paths) > 1): path for label, paths in sorted(alike.items())
            for number, (_, path) in enumerate(sorted(paths), 1)}


def bucket_of(path: Path) -> Optional[str]:
    """The bucket that a file is in or is named after; None for the store's own files."""
    if path.parts[0] != ".objctl":
        return path.parts[0]
    return next((bucket for bucket in BUCKETS if bucket in (*path.parts, path.stem)), None)


def object_at(path: Path) -> Optional[Name]:
    """The object whose natural path this is."""
    return None if ".objctl" in path.parts else Name(path.parts[0], "/".join(path.parts[1:]))


def holds_data(path: Path) -> bool:
    return bool(object_at(path)) or any(
        path.is_relative_to(Path(path.parts[0], ".objctl", folder)) for folder in DATA_FOLDERS)


@dataclass(frozen=True)
class Saved:
    """All that a backup keeps of a file."""

    content: bytes
    attributes: dict[str, bytes]
    mode: int
    mtime: Optional[int]  # None for the time of writing

    @staticmethod
    def read(path: Path) -> Optional["Saved"]:
        try:
            status = path.stat()
            attributes = {name: os.getxattr(path, name) for name in user_attributes(path)}
            return Saved(path.read_bytes(), attributes, status.st_mode & 0o7777, status.st_mtime_ns)
        except FileNotFoundError:
            return None

    def write_in_place(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(self.content)
            file.truncate()
        for name in user_attributes(path):
            os.removexattr(path, name)
        for name, attribute in self.attributes.items():
            os.setxattr(path, name, attribute)
        path.chmod(self.mode)
        if self.mtime is not None:
            os.utime(path, ns=(self.mtime, self.mtime))

    def write_by_rename(self, path: Path) -> None:
        staged = path.with_name(path.name + "~")
        self.write_in_place(staged)
        staged.rename(path)


def user_attributes(path: Path) -> list[str]:
    return [name for name in os.listxattr(path) if name.startswith("user.")]
