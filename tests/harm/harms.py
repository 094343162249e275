"""What can happen to one file, and how that is undone."""

import os
import random
from dataclasses import replace
from pathlib import Path
from typing import Callable

from files import Saved

# Where a tablet has its small records. A flip anywhere nearly always hits a large body.
HEAD = 1024
HARMS = ["removed", "cut", "zeroed", "flipped", "flipped-head", "older-in-place", "older-renamed",
         "copied", "copied-without-attributes", "copied-bare", "unwritable"]


class Harm:
    """Raises FileNotFoundError if the file has gone meanwhile."""

    def __init__(self, kind: str, path: Path, copies: list[Path], chance: random.Random) -> None:
        original = Saved.read(path)
        if not original:
            raise FileNotFoundError(path)
        self.kind, self.path, self.original = kind, path, original
        # A segment and the state may end in zeros that say nothing.
        self.used = len(original.content.rstrip(b"\0"))
        reach = min(self.used, HEAD) if kind == "flipped-head" else self.used
        self.offset = int(chance.random() * reach)
        self.bit = chance.randrange(8)
        older = [saved for saved in map(Saved.read, copies * kind.startswith("older"))
                 if saved and saved.content != original.content]
        self.older = chance.choice(older) if older else None

    def __str__(self) -> str:
        if self.kind.startswith("flipped"):
            return f"bit {self.bit} of byte {self.offset}"
        if self.older:
            return f"{len(self.older.content)} bytes for {len(self.original.content)}"
        return f"to {self.offset} of {self.used} bytes" * (self.kind == "cut")

    def is_possible(self) -> bool:
        if self.kind.startswith("older"):
            return bool(self.older)
        least = {"cut": 1, "zeroed": 1, "flipped": 1, "flipped-head": HEAD + 1}
        return self.used >= least.get(self.kind, 0)

    def flip(self) -> None:
        status = self.path.stat()
        with self.path.open("r+b", buffering=0) as file:
            byte = os.pread(file.fileno(), 1, self.offset)[0]
            os.pwrite(file.fileno(), bytes([byte ^ 1 << self.bit]), self.offset)
        os.utime(self.path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def inflict(self) -> None:
        path, original, older = self.path, self.original, self.older or self.original
        zeroed = replace(original, content=bytes(len(original.content)))
        stripped = replace(original, attributes={})
        actions: dict[str, Callable[[], None]] = {
            "removed": path.unlink,
            "cut": lambda: os.truncate(path, self.offset),
            "zeroed": lambda: zeroed.write_in_place(path),
            "flipped": self.flip,
            "flipped-head": self.flip,
            "older-in-place": lambda: older.write_in_place(path),
            "older-renamed": lambda: older.write_by_rename(path),
            "copied": lambda: original.write_by_rename(path),
            "copied-without-attributes": lambda: stripped.write_by_rename(path),
            "copied-bare": lambda: replace(stripped, mtime=None).write_by_rename(path),
            "unwritable": lambda: path.chmod(original.mode & ~0o222),
        }
        actions[self.kind]()
        self.harmed = Saved.read(path)

    def undo(self) -> bool:
        """Returns whether that destroyed what objctl has since written to the file."""
        now = Saved.read(self.path)
        if now and self.kind == "unwritable":
            self.path.chmod(self.original.mode)
            return False
        left = self.harmed.content if self.harmed else b""
        through_flip = slice(self.offset + 1)
        if now and self.kind.startswith("flipped") and (
                now.content[through_flip] == left[through_flip]):
            self.flip()
            return False
        self.original.write_in_place(self.path)
        return bool(now and not left.startswith(now.content.rstrip(b"\0")))
