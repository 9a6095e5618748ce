"""The console scripts that pip installs."""

import os
import sys

from pardal._tools.launch import run

NOT_BUILT = "pardal: error: the program is missing from the Python package; install it again"


def native_file(name: str) -> str | None:
    """A file that pip built. An editable install spreads the package over two folders."""
    paths = (os.path.join(folder, "_native", name) for folder in sys.modules["pardal"].__path__)
    return next(filter(os.path.exists, paths), None)


def pardal() -> None:
    """Becomes the program, which lies in the package beside its library."""
    os.execv(native_file("pardal") or sys.exit(NOT_BUILT), ["pardal", *sys.argv[1:]])


def convert() -> int:
    return run("convert")


def plot() -> int:
    return run("plot")
