"""A FUSE mirror of a directory that acts as filesystems which this kernel may lack.

usage: folding_fs.py SOURCE MOUNT_POINT RULE...

  case      letter case is ignored
  casefold  the same, but only in and below a directory named "folded", as with ext4's +F
  form      Unicode form is ignored, and names are stored decomposed, as on HFS+
  dots      trailing dots and spaces are dropped, as on FAT
  short     a long name also answers to an 8.3 name
  snap      every directory has a .snap that is not listed, as on CephFS
  nolocks   every lock is granted, and none is kept
"""

import ctypes
import errno
import fcntl
import os
import sys
import unicodedata
from typing import Any

from fusepy import FUSE, FuseOSError, Operations

GET_FLAGS = 0x80086601
CASEFOLD_FLAG = 0x40000000
CAN_IOCTL_DIRECTORIES = 1 << 11
SOURCE, POINT, *RULES = sys.argv[1:]


def short_name(name: str) -> str:
    stem, dot, ending = name.lstrip(".").partition(".")
    return f"{stem[:6]}~1{dot}{ending[:3]}".upper()


def stored(name: str) -> str:
    name = name.rstrip(". ") if "dots" in RULES else name
    return unicodedata.normalize("NFD", name) if "form" in RULES else name


def is_casefolded(folder: str) -> bool:
    return "casefold" in RULES and "folded" in folder[len(SOURCE):].split("/")


def find(folder: str, name: str) -> str:
    name = stored(name)
    if "snap" in RULES and name == ".snap":
        return "."
    if os.path.lexists(f"{folder}/{name}") or not os.path.isdir(folder):
        return name
    ignores_case = "case" in RULES or is_casefolded(folder)
    for entry in os.listdir(folder):
        if (ignores_case and entry.casefold() == name.casefold()
                or "short" in RULES and short_name(entry) == name):
            return entry
    return name


def real(path: str) -> str:
    result = SOURCE
    for name in filter(None, path.split("/")):
        result += "/" + find(result, name)
    return result


class Mirror(Operations):
    use_ns = True

    def getattr(self, path: str, fh: Any = None) -> dict[str, int]:
        status = os.lstat(real(path))
        return {**{f"st_{name}": getattr(status, f"st_{name}")
                   for name in ("mode", "nlink", "uid", "gid", "size", "ino")},
                "st_mtime": status.st_mtime_ns, "st_ctime": status.st_ctime_ns}

    def readdir(self, path: str, fh: int) -> list[str]:
        return os.listdir(real(path))

    def create(self, path: str, mode: int, fi: Any = None) -> int:
        return os.open(real(path), os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)

    def open(self, path: str, flags: int) -> int:
        return os.open(real(path), flags & os.O_ACCMODE)

    def read(self, path: str, size: int, offset: int, fh: int) -> bytes:
        return os.pread(fh, size, offset)

    def write(self, path: str, data: bytes, offset: int, fh: int) -> int:
        return os.pwrite(fh, data, offset)

    def release(self, path: str, fh: int) -> None:
        os.close(fh)

    def truncate(self, path: str, length: int, fh: Any = None) -> None:
        os.truncate(real(path), length)

    def utimens(self, path: str, times: tuple[int, int]) -> None:
        os.utime(real(path), ns=times)

    def mkdir(self, path: str, mode: int) -> None:
        os.mkdir(real(path), mode)

    def rmdir(self, path: str) -> None:
        os.rmdir(real(path))

    def unlink(self, path: str) -> None:
        os.unlink(real(path))

    def rename(self, old: str, new: str) -> None:
        os.rename(real(old), real(new))

    def link(self, new: str, old: str) -> None:
        raise FuseOSError(errno.EPERM)

    def symlink(self, path: str, target: str) -> None:
        os.symlink(target, real(path))

    def readlink(self, path: str) -> str:
        return os.readlink(real(path))

    def ioctl(self, path: str, command: int, argument: int, fh: int, flags: int, data: int) -> int:
        if command != GET_FLAGS:
            raise FuseOSError(errno.ENOTTY)
        ctypes.c_int.from_address(data).value = CASEFOLD_FLAG * is_casefolded(real(path))
        return 0


class Lockless(Mirror):
    def lock(self, path: str, fh: int, command: int, lock: int) -> int:
        if command == fcntl.F_GETLK:
            ctypes.c_short.from_address(lock).value = fcntl.F_UNLCK
        return 0


class Mount(FUSE):
    def init(self, connection: int) -> None:
        """The seventh number of libfuse's fuse_conn_info is what the daemon asks for."""
        (ctypes.c_uint * 7).from_address(connection)[6] |= CAN_IOCTL_DIRECTORIES


Mount(Lockless() if "nolocks" in RULES else Mirror(), POINT, nothreads=True, use_ino=True)
