"""A filesystem in a file, whose power can be cut."""

import fcntl
import os
import struct
import subprocess
from pathlib import Path

# EXT4_IOC_SHUTDOWN and XFS_IOC_GOINGDOWN are one request; the flag forbids any last flush.
SHUTDOWN = 0x8004587D
NO_LOG_FLUSH = 2


class LoopDisk:
    def __init__(self, folder: Path, kind: str, size: int, *mkfs_options: str,
                 direct: bool = False) -> None:
        """With `direct` the image bypasses the page cache, as a disk would. Flushes reach it."""
        self.direct = direct
        self.mount_options = ["-o", "nouuid"] if kind == "xfs" else []
        self.image = folder / f"{kind}.image"
        self.path = folder / kind
        self.path.mkdir()
        with self.image.open("wb") as image:
            image.truncate(size)
        subprocess.run([f"mkfs.{kind}", "-q", *mkfs_options, self.image], check=True)

    def __enter__(self) -> "LoopDisk":
        self.mount()
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run(["umount", "--lazy", self.path])
        self.image.unlink()
        self.path.rmdir()

    def mount(self) -> None:
        """On a new device. A mount namespace that somebody made meanwhile keeps the old one's
        filesystem, without power, and `mount -o loop` would bring back just that."""
        device = subprocess.check_output(["losetup", "--find", "--show", self.image]).strip()
        try:
            if self.direct and subprocess.run(["losetup", "--direct-io=on", device]).returncode:
                raise OSError(f"{self.image} cannot be used with direct I/O")
            subprocess.run(["mount", *self.mount_options, device, self.path], check=True)
        finally:
            subprocess.run(["losetup", "--detach", device], check=True)  # once it is unmounted

    def cut_power(self) -> None:
        """From now on nothing reaches the disk, and what had not reached it is lost."""
        root = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.ioctl(root, SHUTDOWN, struct.pack("I", NO_LOG_FLUSH))
        finally:
            os.close(root)

    def restore_power(self) -> None:
        subprocess.run(["umount", self.path], check=True)
        self.mount()
