"""Rows that move a tree of small files in and out."""

import json
import random
from pathlib import Path

from bench import BUCKET, KIB, Bench, Sides, expect, output_of, seconds_for

FILES = 50_000
FILES_PER_FOLDER = 100
# A content type is one more attribute to store, so the names must suggest one.
EXTENSIONS = "txt", "json", "jpg", "html"


def source(bench: Bench) -> Path:
    root, chance = bench.folder / "tree", random.Random(1)
    for number in range(bench.scaled(FILES)):
        folder = root / f"{number // FILES_PER_FOLDER:03}"
        if number % FILES_PER_FOLDER == 0:
            folder.mkdir(parents=True)
        (folder / f"{number}.{chance.choice(EXTENSIONS)}").write_bytes(
            chance.randbytes(chance.randint(1, 4 * KIB)))
    return root


def stored(bench: Bench) -> Path:
    data_dir = bench.store()
    bench.objctl(data_dir, "put", "-r", BUCKET, bench.shared(source))
    return data_dir


def then_sync(bench: Bench, *command: object) -> float:
    return seconds_for(
        lambda: (output_of(*command), output_of("sync", "--file-system", bench.folder)))


def filling(bench: Bench, data_dir: Path, *command: object) -> float:
    """The time of a command that must leave the whole tree in the store."""
    seconds = seconds_for(lambda: bench.objctl(data_dir, *command))
    expect("objects", bench.objctl(data_dir, "list", BUCKET).count("\n"), bench.scaled(FILES))
    return seconds


def puts(settings: list[str], bench: Bench) -> Sides:
    tree = bench.shared(source)
    return (lambda: filling(bench, bench.store(*settings), "put", "-r", BUCKET, tree),
            lambda: then_sync(bench, "cp", "-r", tree, bench.folder / bench.unused_name()))


def exports(bench: Bench) -> Sides:
    tree, data_dir = bench.shared(source), bench.shared(stored)

    def export() -> None:
        report = bench.objctl(data_dir, "export", BUCKET, "--json",
                              "-f", bench.folder / bench.unused_name())
        expect("objects", json.loads(report)["objects"], bench.scaled(FILES))

    return (lambda: seconds_for(export),
            lambda: then_sync(bench, "tar", "-cf", bench.folder / bench.unused_name(),
                              "-C", tree, "."))


def imports(bench: Bench) -> Sides:
    ours, plain = bench.folder / "export.tar", bench.folder / "plain.tar"
    bench.objctl(bench.shared(stored), "export", BUCKET, "-f", ours)
    output_of("tar", "-cf", plain, "-C", bench.shared(source), ".")

    def extract() -> float:
        folder = bench.folder / bench.unused_name()
        folder.mkdir()
        return then_sync(bench, "tar", "-xf", plain, "-C", folder)

    return lambda: filling(bench, bench.store(), "import", BUCKET, "-f", ours), extract
