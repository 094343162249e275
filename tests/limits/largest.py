"""The limits that take many seconds to reach."""

import gzip
import zipfile

import archives
from trial import GIB, MIB, Trial, edge
from wire import Reply

MEMORY_MIB, SECONDS, THREADS = 192, 60, 32


def check_operations(trial: Trial) -> None:
    trial.make_bucket("packed", pack_below="1K")
    edge(500_000, lambda count: trial.native("POST", "/packed?batch", b"".join(
        b'{"op":"put","key":"%d","data":""}\n' % n for n in range(count))), 200, 413, "500000")


def check_holes(trial: Trial) -> None:
    def archive(size: int, offset: int) -> bytes:
        return archives.sparse(size, [offset])

    target = "/box?import&dry_run"
    trial.native("POST", target, archive(64 * GIB, 0), trial.guest).expect(200)
    # A map that contradicts the size tells nothing beforehand.
    trial.native("POST", target, archive(1, 1 << 60), trial.guest).expect(413, "over 64")


def check_zip_member_in_lzma(trial: Trial) -> None:
    edge(128 * MIB, lambda size: trial.native("POST", "/box?import&dry_run", archives.zipped(
        bytes(size), zipfile.ZIP_LZMA), trial.guest), 200, 413, "in LZMA are over 128")


def check_hard_links(trial: Trial) -> None:
    links = gzip.compress(archives.hard_link("n" * 1000, "t" * 1000) * 1000)
    reply = trial.native("POST", "/box?import", links * 120 + gzip.compress(archives.END),
                         trial.guest)
    reply.expect(400, '"refused":120000')


def check_expansion(trial: Trial) -> None:
    trial.native("POST", "/box?import&dry_run", archives.zeros(GIB), trial.guest).expect(200)
    trial.native("POST", "/box?import&dry_run", archives.zeros(4 * GIB)).expect(200)


def check_export_index(trial: Trial) -> None:
    def ask(size: int) -> Reply:
        header = archives.header(size, f".objctl-export/{0:032}/index/{0:08}")
        archive = archives.zstd(header, size + -size % archives.BLOCK, archives.END)
        return trial.native("POST", "/box?import&dry_run", archive)

    edge(64 * MIB, ask, 400, 400, "is too large")
