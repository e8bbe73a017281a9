"""DATASUS's `.dbc` files: a dBase header, a CRC-32 of the whole table, and compressed records."""

import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pandas as pd

from undercount.data import dbf
from undercount.data.archives import existing_file

# The decompressor cannot be paused or bounded, so it runs in a child process and writes to a
# pipe. Memory stays flat, no record touches the disk, and a damaged file cannot take us down.
_DECOMPRESS = """
import os, sys, datasus_dbc
if os.name == "posix":
    datasus_dbc.decompress(sys.argv[1], "/dev/stdout")
else:
    sys.stdout.buffer.write(datasus_dbc.decompress_bytes(open(sys.argv[1], "rb").read()))
"""


def read_dbc(path: str | Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """The records of a `.dbc` or `.dbf` file as trimmed strings; a blank field is `""`.

    `columns` match in any letter case. A file that is cut short or damaged is an `InputError`.
    """
    with open_records(path) as (stream, header):
        return dbf.read_all(stream, header, columns)


@contextmanager
def open_records(path: str | Path) -> Iterator[tuple[dbf.Readable, dbf.Header]]:
    """A stream of a `.dbc` or `.dbf` file's records. Its checksum is verified on leaving."""
    path = existing_file(path)
    with path.open("rb") as file:
        header = dbf.read_header(file, path.name)
        if path.suffix.lower() != ".dbc":
            yield file, header
            return
        header_size, stored = file.tell(), file.read(4)
    command = [sys.executable, "-P", "-c", _DECOMPRESS, str(path.resolve())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        try:
            assert child.stdout is not None
            stream = _Checksummed(child.stdout)
            stream.read(header_size)
            yield stream, header
            if len(stream.read(2**16)) == 2**16 or child.wait() != 0:
                raise header.damaged("its compressed records do not end where they should")
            # Some programs other than DATASUS's leave the checksum at zero.
            if stored not in (struct.pack("<I", stream.checksum), bytes(4)):
                raise header.damaged("its records do not match its checksum")
        finally:
            child.kill()


class _Checksummed:
    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.checksum = 0

    def read(self, size: int, /) -> bytes:
        block = self.stream.read(size)
        self.checksum = zlib.crc32(block, self.checksum)
        return block
