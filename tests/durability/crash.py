"""Crashes a store under load, round after round, and checks what it holds after each.

What was acknowledged is kept in this process, where no crash reaches. The seed fixes each
writer's choices; how they interleave is up to the machine.
"""

import argparse
import contextlib
import json
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Optional, Union

from disks import KINDS, Disk, Unavailable, disk_of
from front_ends import CommandLine, Http
from programs import Client, Failure, Server, objctl
from writer import FrontEnd, Writer

BUCKETS = {"plain": "pack_below=0", "packed": "pack_below=16K", "versioned": "versioning=enabled"}
WRITERS_PER_BUCKET = 3
SKIPPED = 77
# A round lasts this many acknowledged changes, so that a slow machine tests no less.
CHANGES = {"with a server": (10, 300), "without a server": (5, 60)}


class Trial:
    def __init__(self, scratch: Path, disk: Optional[Disk], seed: int) -> None:
        self.scratch = scratch
        self.disk = disk
        self.data_dir = (disk.path if disk else scratch) / "data"
        self.chance = random.Random(seed)
        self.writers = [Writer(f"w{number}", bucket, seed) for bucket in BUCKETS
                        for number in range(WRITERS_PER_BUCKET)]
        for bucket, setting in BUCKETS.items():
            objctl(self.data_dir, "bucket", "create", bucket, setting)

    def acknowledged(self) -> int:
        return sum(writer.acknowledged for writer in self.writers)

    def front_end(self, writer: Writer, server: Optional[Server]) -> FrontEnd:
        if server and self.chance.random() < 0.7:
            return Http(server, writer.bucket)
        return CommandLine(self.data_dir, writer.bucket, random.Random(self.chance.random()))

    def load_and_crash(self, server: Optional[Server], changes: int) -> None:
        # Without a server, few writers: the last to close a bucket is the one to checkpoint it.
        writers = self.writers if server else self.chance.sample(self.writers, 3)
        fronts = [self.front_end(writer, server) for writer in writers]
        crashing = threading.Event()
        threads = [threading.Thread(target=writer.write, args=[front, crashing], daemon=True)
                   for writer, front in zip(writers, fronts)]
        goal = self.acknowledged() + changes
        for thread in threads:
            thread.start()
        while self.acknowledged() < goal and any(thread.is_alive() for thread in threads):
            time.sleep(0.003)
        crashing.set()
        if self.disk:
            self.disk.cut_power()
        for front in fronts:
            front.kill()
        if server:
            server.kill()
        for thread in threads:
            thread.join()
        if self.disk:
            self.disk.restore_power()
        for writer in writers:
            if writer.failure:
                raise writer.failure

    def verify(self, server: Server) -> None:
        def verify_one(writer: Writer) -> None:
            client = Client(server, writer.bucket)
            listing = {entry["key"]: entry for entry in client.call("GET", "")["objects"]}
            if strays := set(listing).difference(*(other.keys for other in self.writers)):
                raise Failure(f"nobody wrote {strays} in bucket {writer.bucket}")
            writer.verify(client, listing)

        with ThreadPoolExecutor(len(self.writers)) as pool:
            list(pool.map(verify_one, self.writers))

    def play_round(self) -> None:
        kind = self.chance.choice(["with a server", "with a server", "without a server"])
        with Server(self.data_dir, self.scratch) as server:
            self.verify(server)
            if kind == "without a server":
                server.stop()
            self.load_and_crash(server if kind == "with a server" else None,
                                self.chance.randint(*CHANGES[kind]))
        if self.chance.random() < 0.5:  # the command line recovers, or else the next server
            for bucket in BUCKETS:
                objctl(self.data_dir, "list", bucket)

    def finish(self) -> None:
        """Housekeeping finds nothing amiss, and the objects need neither staging nor the index."""
        report = json.loads(objctl(self.data_dir, "reconcile", "--json").splitlines()[-1])
        if any(report[count] for count in ["added", "changed", "removed", "skipped", "damaged"]):
            raise Failure(f"reconcile found the files and the index apart: {report}")
        objctl(self.data_dir, "verify")
        objctl(self.data_dir, "gc", "--temp-ttl", "0")
        if left := list(self.data_dir.glob("*/.objctl/tmp/*")):
            raise Failure(f"gc left {left}")
        for _ in range(2):
            with Server(self.data_dir, self.scratch) as server:
                self.verify(server)
            for index in self.data_dir.glob("*/.objctl/index.db*"):
                index.unlink()


class TreeTrial:
    """A command ends right before each cut, and leaves no log to mend the files from."""

    def __init__(self, scratch: Path, disk: Optional[Disk], seed: int) -> None:
        assert disk
        self.tree, self.disk, self.data_dir = scratch / "tree", disk, disk.path / "data"
        self.chance = random.Random(seed)
        self.bodies: dict[str, bytes] = {}
        self.changes = 0

    def acknowledged(self) -> int:
        return self.changes

    def cut_after(self, expected: dict[str, bytes], *command: str) -> None:
        objctl(self.data_dir, *command)
        self.disk.cut_power()
        self.disk.restore_power()
        bucket = self.data_dir / "files"
        found = {str(path.relative_to(bucket)): path.read_bytes() for path in bucket.glob("d*/*")}
        if wrong := [key for key in {*found, *expected} if found.get(key) != expected.get(key)]:
            raise Failure(f"{len(wrong)} files are wrong after {command[0]}")
        self.changes += len(expected.items() ^ self.bodies.items()) or 1
        self.bodies = dict(expected)

    def play_round(self) -> None:
        bodies = {f"d{number % 2}/{number}": self.chance.randbytes(100) for number in range(200)}
        for key, body in bodies.items():
            (self.tree / key).parent.mkdir(parents=True, exist_ok=True)
            (self.tree / key).write_bytes(body)
        self.cut_after(bodies, "put", "-qpr", "files", str(self.tree))
        del bodies["d0/0"]
        self.cut_after(bodies, "delete", "-q", "files/d0/0")
        bodies["d2/moved"] = bodies.pop("d0/2")
        self.cut_after(bodies, "move", "-q", "files/d0/2", "files/d2/moved")
        quota = self.chance.randint(1 << 30, 1 << 40) | 1
        self.cut_after(bodies, "bucket", "set", "files", f"quota={quota}")
        if f"quota={quota}" not in (self.data_dir / "files/.objctl/config").read_text():
            raise Failure("a setting is lost")
        self.cut_after({}, "delete", "-qr", "files")

    def finish(self) -> None:
        objctl(self.data_dir, "verify")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path, help="an empty directory")
    parser.add_argument("--power-cut", choices=KINDS, help="else SIGKILL alone")
    parser.add_argument("--rounds", type=int, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--tree", action="store_true", help="each round is one `put -r` instead")
    options = parser.parse_args()

    with contextlib.ExitStack() as cleanup:
        disk = None
        if options.power_cut:
            try:
                disk = cleanup.enter_context(disk_of(options.power_cut, options.scratch))
            except Unavailable as reason:
                print(reason)
                return SKIPPED
        kind: Union[type[TreeTrial], type[Trial]] = TreeTrial if options.tree else Trial
        trial = kind(options.scratch, disk, options.seed)
        played = 0
        try:
            for played in range(options.rounds):
                trial.play_round()
            played = options.rounds
            trial.finish()
        except Failure as failure:
            print(f"seed {options.seed}, after {played} crashes: {failure}", file=sys.stderr)
            return 1
    print(f"{played} crashes, {trial.acknowledged()} acknowledged changes, none lost")
    return 0


if __name__ == "__main__":
    sys.exit(main())
