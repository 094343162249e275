"""What the store has acknowledged, kept where no harm reaches."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Optional

BUCKETS = {
    "plain": ["access=public", "quota=100M"],
    "packed": ["access=public", "pack_below=1M"],
    "versioned": ["versioning=enabled"],
    "versioned-packed": ["versioning=enabled", "pack_below=1M"],
}
# A policy in each public bucket denies reading the keys that start with this.
DENIED = "denied/"


class Name(NamedTuple):
    bucket: str
    key: str
    version: str = ""  # of one that is not current

    def __str__(self) -> str:
        return f"{self.bucket}/{self.key}" + f" version {self.version}" * bool(self.version)


@dataclass(frozen=True)
class Value:
    body: bytes = b""
    metadata: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    private: bool = False
    version: str = ""
    edited: bool = False  # from outside, which makes no promise about metadata and tags


@dataclass(frozen=True)
class Write:
    verb: str  # put, append, delete or complete
    name: Name
    value: Value = Value()
    upload: str = ""

    def result(self, old: Optional[Value], version: str) -> Optional[Value]:
        if self.verb == "append" and old:
            return replace(old, body=old.body + self.value.body)
        return None if self.verb == "delete" else replace(self.value, version=version)


def is_public(bucket: str) -> bool:
    return "access=public" in BUCKETS[bucket]


def is_versioned(bucket: str) -> bool:
    return "versioning=enabled" in BUCKETS[bucket]


@dataclass
class Model:
    # What each name may hold, with None for no object. There are several only after a write
    # whose error left its outcome open.
    values: dict[Name, list[Optional[Value]]] = field(default_factory=dict)
    markers: set[Name] = field(default_factory=set)
    uploads: list[Write] = field(default_factory=list)  # their completions

    def copy(self) -> "Model":
        return Model(dict(self.values), set(self.markers), list(self.uploads))

    def record(self, write: Write, version: str = "", certain: bool = True) -> list[Name]:
        """Returns the names that the write touches."""
        olds = self.values.get(write.name, [None])
        news = [write.result(old, version) for old in olds]
        changes = {write.name: news if certain else olds + news}
        if write.verb != "append":
            changes.update({write.name._replace(version=old.version): [old]
                            for old in olds if old and old.version})
        if write.verb == "delete" and certain and is_versioned(write.name.bucket):
            self.markers.add(write.name)
        if write in self.uploads:
            self.uploads.remove(write)
        self.values.update(changes)
        return list(changes)

    def is_closed(self, name: Name) -> bool:
        """Whether an anonymous caller must be refused."""
        return (not is_public(name.bucket) or name.key.startswith(DENIED)
                or all(value and value.private for value in self.values[name]))
