"""Each filesystem whose power the tests can cut."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path
from typing import Callable, Iterator, Protocol, Sequence, Union

from loop_disk import LoopDisk

SIZE = 2 << 30
Command = Sequence[Union[str, Path]]


class Disk(Protocol):
    path: Path

    def cut_power(self) -> None: ...

    def restore_power(self) -> None: ...


class Unavailable(Exception):
    """This machine lacks the filesystem, or does not permit the mount."""


def run(*command: Union[str, Path]) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


class Journalless(LoopDisk):
    def repair(self) -> None:
        if subprocess.run(["e2fsck", "-fy", self.image], capture_output=True).returncode > 1:
            raise OSError(f"e2fsck cannot repair {self.image}")


class Mounted:
    """Made by a command that mounts `path`, or by a FUSE daemon that stays in the foreground."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.mkdir()

    def start(self, command: Command) -> None:
        self.daemon = subprocess.Popen(command, stdout=subprocess.DEVNULL,
                                       stderr=subprocess.DEVNULL)
        while self.daemon.poll() is None and not self.path.is_mount():
            time.sleep(0.01)
        if not self.path.is_mount():
            raise OSError(f"{command[0]} ended with status {self.daemon.returncode}")

    def stop(self) -> None:
        self.daemon.kill()
        self.daemon.wait()
        subprocess.run(["umount", "--lazy", self.path])


class Stacked(Mounted):
    """A filesystem over others. They lose power one after another, as separate disks would."""

    def __init__(self, path: Path, disks: list[LoopDisk], command: Command) -> None:
        super().__init__(path)
        self.disks, self.command = disks, command
        self.start(command)

    def cut_power(self) -> None:
        for disk in self.disks:
            disk.cut_power()

    def restore_power(self) -> None:
        self.stop()
        for disk in self.disks:
            disk.restore_power()
        self.start(self.command)


class Imaged(Mounted):
    """For a filesystem that cannot be shut down: the one that holds its image is.

    So the image keeps only what a flush of the loop device has made durable. A FUSE daemon is
    stopped first, which lets a flush finish: these filesystems do not survive half of one.
    """

    def __init__(self, folder: Path, holder: LoopDisk, make: Command, mount: Command) -> None:
        super().__init__(folder / "mount")
        self.holder, self.mount, self.image = holder, mount, holder.path / "image"
        with self.image.open("wb") as image:
            image.truncate(SIZE // 2)
            run(*make, self.image)
            os.fsync(image.fileno())
        self.attach()

    def attach(self) -> None:
        device = run("losetup", "--find", "--show", self.image)
        try:
            self.start([*self.mount, device, self.path])
        finally:  # it goes once it is unmounted
            run("losetup", "--detach", device)

    def cut_power(self) -> None:
        if self.daemon.poll() is None:
            self.daemon.send_signal(signal.SIGSTOP)
            os.waitpid(self.daemon.pid, os.WUNTRACED)
        self.holder.cut_power()
        self.daemon.kill()

    def stop(self) -> None:
        super().stop()
        # The device goes a moment later, unless somebody's mount namespace keeps it.
        deadline = time.monotonic() + 5
        while (str(self.image) in run("losetup", "--output", "BACK-FILE").splitlines()
               and time.monotonic() < deadline):
            time.sleep(0.01)

    def restore_power(self) -> None:
        self.stop()
        self.holder.restore_power()
        self.attach()


class Builder:
    def __init__(self, folder: Path, cleanup: contextlib.ExitStack) -> None:
        self.folder, self.cleanup = folder, cleanup

    def loop(self, kind: str = "ext4", name: str = "disk") -> LoopDisk:
        (self.folder / name).mkdir()
        return self.cleanup.enter_context(LoopDisk(self.folder / name, kind, SIZE))

    def journalless(self) -> Disk:
        return self.cleanup.enter_context(Journalless(self.folder, "ext4", SIZE, "-O^has_journal"))

    def stacked(self, disks: list[LoopDisk], *command: Union[str, Path]) -> Disk:
        disk = Stacked(self.folder / "mount", disks, [*command, self.folder / "mount"])
        self.cleanup.callback(disk.stop)
        return disk

    def imaged(self, make: str, mount: str) -> Disk:
        disk = Imaged(self.folder, self.loop(), make.split(), mount.split())
        self.cleanup.callback(disk.stop)
        return disk

    def mergerfs(self, kinds: list[str], options: str) -> Disk:
        disks = [self.loop(kind, f"branch{number}") for number, kind in enumerate(kinds)]
        return self.stacked(disks, "mergerfs", "-f", "-o", f"minfreespace=1M,{options}",
                            ":".join(str(disk.path) for disk in disks))

    def bindfs(self) -> Disk:
        disk = self.loop()
        return self.stacked([disk], "bindfs", "-f", disk.path)

    def overlay(self) -> Disk:
        disk = self.loop()
        for name in "lower", "upper", "work":
            (disk.path / name).mkdir()
        run("sync", "--file-system", disk.path)
        options = ",".join(f"{name}dir={disk.path}/{name}" for name in ("lower", "upper", "work"))
        return self.stacked([disk], "mount", "-t", "overlay", "-o", options, "overlay")


# The program that each needs, and how to make it.
KINDS: dict[str, tuple[str, Callable[[Builder], Disk]]] = {
    "ext4": ("mkfs.ext4", Builder.loop),
    "xfs": ("mkfs.xfs", lambda build: build.loop("xfs")),
    "ext3": ("mkfs.ext3", lambda build: build.loop("ext3")),
    "ext4-without-journal": ("e2fsck", Builder.journalless),
    "btrfs": ("mkfs.btrfs", lambda build: build.imaged("mkfs.btrfs -q", "mount")),
    "overlay": ("mount", Builder.overlay),
    "mergerfs": ("mergerfs", lambda build: build.mergerfs(["ext4"], "category.create=epmfs")),
    # Each new file goes to either branch.
    "mergerfs-pool": ("mergerfs",
                      lambda build: build.mergerfs(["ext4", "xfs"], "category.create=rand")),
    # It does not name its branches, which is as if they were outside a container.
    "mergerfs-opaque": ("mergerfs", lambda build: build.mergerfs(
        ["ext4", "ext4"], "category.create=rand,xattr=noattr")),
    "bindfs": ("bindfs", Builder.bindfs),
    "ntfs-3g": ("ntfs-3g", lambda build: build.imaged("mkntfs -qFf", "ntfs-3g -o no_detach")),
    "exfat-fuse": ("mount.exfat-fuse",
                   lambda build: build.imaged("mkfs.exfat", "mount.exfat-fuse -d")),
}


@contextlib.contextmanager
def disk_of(kind: str, folder: Path) -> Iterator[Disk]:
    program, build = KINDS[kind]
    if not shutil.which(program):
        raise Unavailable(f"{program} is not installed")
    with contextlib.ExitStack() as cleanup:
        try:
            disk = build(Builder(folder, cleanup))
        except (OSError, subprocess.CalledProcessError) as error:
            raise Unavailable(f"cannot mount {kind} here: {error}") from error
        yield disk
