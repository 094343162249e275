"""The rows. Each prepares its ground, and gives two functions that measure one round each."""

from dataclasses import dataclass
from functools import partial
from typing import Callable

import large
import million
import small
import tree
from bench import MIB, Bench, Sides

PACKED = ["pack_below=64K"]
MEMORY_TARGETS = {"responder": 64 * MIB, "objctl": 48 * MIB}


@dataclass(frozen=True)
class Row:
    name: str
    work: str
    baseline: str
    unit: str  # "/s" and "B/s": the ratio must reach the target; "s": it must stay within it
    target: float
    prepare: Callable[[Bench], Sides]


@dataclass(frozen=True)
class Group:
    """Rows that share a directory, and the data in it."""
    rows: list[Row]
    many_files: bool = False


GROUPS = [
    Group([Row("put-4k", "Durable 4 KiB PUT of new keys, 32 connections",
               "nginx WebDAV PUT, which never syncs", "/s", 0.55, partial(small.puts, []))],
          many_files=True),
    Group([Row("put-4k-packed", "The same in a packed bucket",
               "nginx WebDAV PUT, which never syncs", "/s", 0.85, partial(small.puts, PACKED))],
          many_files=True),
    Group([Row("put-4k-sigv4", "Durable 4 KiB PUT with Signature V4",
               "the same with a bearer token", "/s", 0.9, small.signed_puts)], many_files=True),
    Group([Row("get-4k", "4 KiB GET over 10,000 keys, 32 connections",
               "nginx static files", "/s", 0.6, small.gets),
           Row("get-4k-sigv4", "4 KiB GET with Signature V4",
               "the same with a bearer token", "/s", 0.9, small.signed_gets)], many_files=True),
    Group([Row("get-1g", "1 GiB GET", "nginx static file", "B/s", 0.9, large.gets),
           Row("put-1g", "Durable 1 GiB PUT", "`md5sum`", "B/s", 0.5, large.puts_by_http),
           Row("cli-put-1g", "`objctl put` of 1 GiB", "`md5sum`", "B/s", 0.85,
               large.puts_by_command)]),
    Group([Row("append-large", "4 KiB append to a 2 GiB object",
               "the same to an empty object", "s", 1.5, small.appends_to_a_large_object),
           Row("append-late", "4 KiB append after 20,000 others",
               "the first appends", "s", 1.5, small.late_appends)]),
    Group([Row("complete-ext4", "Completing a 4 GiB upload on ext4",
               "`cp`, then `sync`, on ext4", "s", 1.2, partial(large.completion, "ext4"))]),
    Group([Row("complete-xfs", "Completing a 4 GiB upload on XFS",
               "`cp`, then `sync`, on ext4", "s", 0.1, partial(large.completion, "xfs"))]),
    Group([Row("cli-get", "`objctl get` of 4 KiB, whole process",
               "`cat`", "s", 4, partial(small.one_command, "get")),
           Row("cli-put", "`objctl put` of 4 KiB, whole process",
               "`dd conv=fsync`", "s", 4, partial(small.one_command, "put"))]),
    Group([Row("put-tree", "`objctl put -r` of 50,000 small files",
               "`cp -r`, then `sync`", "s", 1.5, partial(tree.puts, [])),
           Row("put-tree-packed", "The same into a packed bucket",
               "`cp -r`, then `sync`", "s", 0.5, partial(tree.puts, PACKED)),
           Row("export", "`objctl export` of that tree",
               "`tar -c`, then `sync`", "s", 1.5, tree.exports),
           Row("import", "`objctl import` of that tree",
               "`tar -x`, then `sync`", "s", 1.5, tree.imports)], many_files=True),
    Group([Row("list", "A page of 1,000 keys among 1,000,000", "the same among 10,000",
               "s", 1.3, partial(million.pages, "?cursor=400", "objects")),
           Row("list-delimiter", "A page of 1,000 folders that hold 1,000,000 keys",
               "the same with 10,000 keys",
               "s", 1.3, partial(million.pages, "?delimiter=/", "prefixes")),
           Row("reconcile", "`objctl reconcile` of 1,000,000 unchanged files",
               "`find` printing size and time", "s", 1.5, million.reconciles),
           Row("start", "From `objctl serve` to the first answer, 1,000,000 objects",
               "the same with none", "s", 1.5, million.starts)], many_files=True),
]
