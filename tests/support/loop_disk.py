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
        self.options = "loop,nouuid" if kind == "xfs" else "loop"
        self.image = folder / f"{kind}.image"
        self.path = folder / kind
        self.path.mkdir()
        with self.image.open("wb") as image:
            image.truncate(size)
        subprocess.run([f"mkfs.{kind}", "-q", *mkfs_options, self.image], check=True,
                       stdout=subprocess.DEVNULL)

    def __enter__(self) -> "LoopDisk":
        self.mount()
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run(["umount", "--lazy", self.path])
        self.image.unlink()
        self.path.rmdir()

    def mount(self) -> None:
        subprocess.run(["mount", "-o", self.options, self.image, self.path], check=True)
        if self.direct:
            device = subprocess.check_output(["findmnt", "-n", "-o", "SOURCE", self.path])
            if subprocess.run(["losetup", "--direct-io=on", device.strip()]).returncode != 0:
                subprocess.run(["umount", self.path], check=True)
                raise OSError(f"{self.image} cannot be used with direct I/O")

    def cut_power(self) -> None:
        """From now on nothing reaches the disk, and what had not reached it is lost."""
        root = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.ioctl(root, SHUTDOWN, struct.pack("I", NO_LOG_FLUSH))
        finally:
            os.close(root)

    def restore_power(self) -> None:
        subprocess.run(["umount", "--lazy", self.path], check=True)
        # A mount namespace that somebody made meanwhile keeps the filesystem. Mounting its image
        # again would bring it back without power, and it writes stale blocks when it does end.
        if subprocess.check_output(["losetup", "--associated", self.image]):
            copy = self.image.with_suffix(".copy")
            subprocess.run(["cp", "--sparse=always", self.image, copy], check=True)
            copy.replace(self.image)
        self.repair()
        self.mount()

    def repair(self) -> None:
        """What a machine does before it mounts the disk again."""
