"""Zip, gzip, bzip2 and xz, unpacked within limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable

from glosa_core.errors import refusal
from glosa_core.readers.formats import budget
from glosa_core.readers.tables import limits

_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)


_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


def compression_of(data: bytes) -> str | None:
    return next((name for name, (start, _) in _COMPRESSIONS.items() if re.match(start, data)), None)


def decompressed(data: bytes) -> bytes:
    if (name := compression_of(data)) is None:
        return data
    try:
        unpacked = limits.read_within_limit(_COMPRESSIONS[name][1](io.BytesIO(data)))
    except (*_UNPACKING_ERRORS, lzma.LZMAError, MemoryError):
        raise refusal(f"the {name} file is damaged or cut short") from None
    limits.enforce(len(unpacked), limits.MOST_BYTES, "bytes unpacked")
    budget.enforce_packing(len(data), len(unpacked))
    return unpacked


class Archive:
    def __init__(self, data: bytes) -> None:
        limits.enforce(data.count(b"PK\x01\x02"), limits.MOST_ARCHIVE_ENTRIES, "packed files")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _UNPACKING_ERRORS:
            raise refusal("the zip container is damaged or cut short") from None
        # `read` stops at each entry's stated size, so the stated sizes can be trusted.
        size = sum(entry.file_size for entry in self._zip.infolist())
        limits.enforce(size, limits.MOST_UNPACKED_BYTES, "bytes unpacked")
        budget.enforce_packing(len(data), size)
        self._size = len(data)
        self.names = [name for name in self._zip.namelist() if "__MACOSX/" not in name]
        self._bytes_read = 0

    def read(self, name: str) -> bytes:
        entry = self._zip.getinfo(name)
        self._bytes_read += entry.file_size
        limits.enforce(self._bytes_read, limits.MOST_UNPACKED_BYTES, "bytes unpacked")
        budget.enforce_packing(self._size, self._bytes_read)  # one entry may be asked for often
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(f"{name!r} is packed by a method other than deflate")
        try:
            with self._zip.open(entry) as stream:
                return stream.read(entry.file_size + 1)
        except _UNPACKING_ERRORS:
            raise refusal(f"{name!r} in the zip container is damaged or encrypted") from None
