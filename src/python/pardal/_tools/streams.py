"""Opening an input, which may be compressed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pardal._tools.launch import BadInputError

COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """The libraries that parse these files raise errors of many types."""
    try:
        yield
    except (BadInputError, ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise BadInputError(f"{path} is not a readable {kind} ({error}); save it again") from error


def archive_members(path: Path) -> list[str]:
    """The files in a zip archive, without those that macOS adds; none for any other file."""
    with path.open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            return []
    with reading(path, "zip archive"), zipfile.ZipFile(path) as archive:
        added = re.compile(r"^__MACOSX/|(^|/)\.DS_Store$|/$")
        return [name for name in archive.namelist() if not added.search(name)]


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    members = archive_members(path)
    if len(members) > 1:
        raise BadInputError(
            f"{path} holds {len(members)} files ({', '.join(members[:5])}); unzip it, and give one"
        )
    with reading(path, "file"), path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        module = next(
            (each for magic, each in COMPRESSIONS.items() if re.match(magic, start)), None
        )
        if members:
            with zipfile.ZipFile(file) as archive, archive.open(members[0]) as member:
                yield member
        else:
            yield io.BufferedReader(module.open(file)) if module else file


def first_bytes(path: Path) -> bytes:
    with open_bytes(path) as file:
        return file.read(4096)


def plain_name(path: Path) -> Path:
    """The file's name as it would be once unpacked."""
    return Path(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz|zip)$", "", path.name))
