"""Telling a file's format from its bytes, whatever its name says."""

from glosa_core.errors import refusal
from glosa_core.readers.formats.archives import Archive, compression_of, decompressed
from glosa_core.readers.formats.lipd import read_lipd
from glosa_core.readers.formats.text import read_text
from glosa_core.readers.formats.workbooks import read_matlab, read_workbook
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.spellings import make_plain
from glosa_core.readers.tables.table import Table

_UNREADABLE = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x89HDF": "a NetCDF or HDF file",
    b"CDF\x01": "a NetCDF file",
    b"{\\rtf": "rich text",
    b"CDF\x02": "a NetCDF file",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    b"Rar!": "a RAR archive. Unpack it",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it",
    b"MATLAB 7.3": "a MATLAB 7.3 file. In MATLAB, save it with the option -v7, or as CSV with "
    "writematrix or writetable",
    **dict.fromkeys(
        (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"),
        'an R data file. In R, export the table with write.csv(x, "x.csv", row.names = FALSE)',
    ),
    b"version https://git-lfs": "a Git LFS pointer to the file",
}


def read_tables(data: bytes, encoding: str | None = None) -> list[Table]:
    """Every table of numbers in a file; there is at least one."""
    limits.enforce(len(data), limits.MOST_BYTES, "bytes")
    data = decompressed(data)
    if compression_of(data):
        raise refusal("not a table: it is an archive inside an archive")
    if not data.strip():
        raise refusal("the file is empty")
    for signature, kind in _UNREADABLE.items():
        if data.startswith(signature):
            raise refusal(f"not a table: it is {kind}")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        tables = _read_zip(data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        tables = read_workbook(data)
    elif data.startswith(b"MATLAB 5.0 MAT"):
        tables = read_matlab(data)
    else:
        tables = read_text(data, encoding)
    for table in tables:
        make_plain(table)
    tables = [table for table in tables if any(column.is_numeric for column in table.columns)]
    if not tables:
        raise refusal("not a table: it has no rows of two or more numbers")
    limits.enforce(len(tables), limits.MOST_TABLES, "tables")
    for number, table in enumerate(tables, start=1):
        table.number = number
    return tables


def _read_zip(data: bytes) -> list[Table]:
    archive = Archive(data)
    if any(name.startswith("xl/") or name == "content.xml" for name in archive.names):
        return read_workbook(data)
    if metadata := [name for name in archive.names if name.endswith(".jsonld")]:
        return read_lipd(archive, metadata[0])
    raise refusal("not a table: it is a zip archive, and neither a workbook nor LiPD. Unpack it")
