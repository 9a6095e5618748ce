"""An output file, which appears whole or not at all, and never in place of an input."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from pardal._tools.launch import BadInputError


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    if (output.exists() and not output.is_file()) or not output.parent.is_dir():
        raise BadInputError(f"cannot write {output}; name a file in an existing folder with -o")
    if output.exists() and any(each.exists() and output.samefile(each) for each in inputs):
        raise BadInputError(f"the output {output} is an input; choose another with -o")


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields the name to write under."""
    partial = path.with_name(f".pardal-{secrets.token_hex(6)}.part")
    try:
        yield partial
        sync(partial)
        partial.replace(path)
        with contextlib.suppress(OSError):  # some file systems cannot sync a folder
            sync(path.parent)
    except RuntimeError as error:  # how h5py reports a disk that fills as the file closes
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)
