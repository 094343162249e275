"""Small archives that stand for large ones."""

import io
import tarfile
import zipfile
import zlib

BLOCK = 512
END = bytes(2 * BLOCK)
ZSTD_BLOCK = 128 << 10


def header(size: int, name: str = "file", **extended: str) -> bytes:
    member = tarfile.TarInfo(name)
    member.size = size
    member.pax_headers = {name.replace("_", "."): value for name, value in extended.items()}
    return member.tobuf(tarfile.PAX_FORMAT)


def blocks(data: bytes) -> bytes:
    return data + bytes(-len(data) % BLOCK)


def sparse(size: int, offsets: list[int]) -> bytes:
    """A tar archive of one file, which has a byte at each offset and holes elsewhere."""
    extents = "".join(f"{offset}\n1\n" for offset in offsets)
    stored = blocks(f"{len(offsets)}\n{extents}".encode()) + b"x" * len(offsets)
    return header(len(stored), GNU_sparse_major="1", GNU_sparse_minor="0", GNU_sparse_name="file",
                  GNU_sparse_realsize=str(size)) + blocks(stored) + END


def zstd(*pieces: bytes | int) -> bytes:
    """A frame of these bytes, in which a number stands for so many zeros."""
    def block(kind: int, size: int, data: bytes) -> bytes:
        return (size << 3 | kind).to_bytes(3, "little") + data

    stored, repeated, last = 0, 2, 1
    frame = [b"\x28\xb5\x2f\xfd\x00\x38"]
    for piece in pieces:
        if isinstance(piece, int):
            frame += [block(repeated, min(ZSTD_BLOCK, piece - done), b"\0")
                      for done in range(0, piece, ZSTD_BLOCK)]
        else:
            frame.append(block(stored, len(piece), piece))
    return b"".join([*frame, block(last, 0, b"")])


def zeros(size: int) -> bytes:
    """A compressed tar archive of one file."""
    return zstd(header(size), size + -size % BLOCK, END)


def hard_link(name: str, target: str) -> bytes:
    member = tarfile.TarInfo(name)
    member.type, member.linkname = tarfile.LNKTYPE, target
    return member.tobuf(tarfile.PAX_FORMAT)


def crc32c(data: bytes) -> int:
    table = list(range(256))
    for _ in range(8):
        table = [entry >> 1 ^ 0x82f63b78 * (entry & 1) for entry in table]
    crc = 0xffffffff
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xff]
    return crc ^ 0xffffffff


def export(lines: list[str]) -> bytes:
    """An export of the bucket `box` whose one index has these lines."""
    index = "\n".join([f"objctl-archive format=1 id={0:032} index=0", "begin bucket=box",
                       "bucket bucket=box", *lines, "end", ""]).encode()
    index += b"sum crc=%08x\n" % crc32c(index)
    return header(len(index), f".objctl-export/{0:032}/index/{0:08}") + blocks(index) + END


def with_largest_dictionary(xz: bytes) -> bytes:
    """Rewrites the header of the first block, which follows that of the stream."""
    block = xz[12:16] + bytes([40]) + xz[17:20]
    return xz[:12] + block + zlib.crc32(block).to_bytes(4, "little") + xz[24:]


def zipped(content: bytes, method: int = zipfile.ZIP_STORED) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        archive.writestr("file", content)
    return out.getvalue()
