"""Running pardal-convert inside the test's process, and reading what it wrote."""

import contextlib
import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import h5py
from running import BUILD, ROOT
from scipy import sparse

os.environ["PARDAL_LIBRARY"] = str(BUILD / "libpardal.so")
sys.path.insert(0, str(ROOT / "src" / "python"))
from pardal._tools.launch import run


def convert(*arguments, output="out.h5"):
    """The exit code and the messages."""
    command = ["pardal-convert", *map(str, arguments), "-o", output]
    with mock.patch("sys.argv", command), contextlib.redirect_stderr(io.StringIO()) as messages:
        return run("convert"), messages.getvalue()


def read_problem(path="out.h5"):
    """`a` is dense, and samples by features."""
    with h5py.File(path) as file:
        stored = file["A"]
        if isinstance(stored, h5py.Group):
            parts = tuple(stored[name][()] for name in ("data", "indices", "indptr"))
            a = sparse.csc_matrix(parts, stored.attrs["shape"]).toarray()
        else:
            a = stored[()].T if stored.attrs["layout"] == "features-by-samples" else stored[()]
        texts = {
            name: list(file[name].asstr()) if name in file else None
            for name in ("names", "sample_ids", "family_ids", "classes")
        }
        return SimpleNamespace(a=a, b=file["b"][()] if "b" in file else None, **texts)


def converted(*arguments):
    code, messages = convert(*arguments)
    assert code == 0, messages
    return SimpleNamespace(**vars(read_problem()), messages=messages)


def refusal(*arguments, output="out.h5"):
    """The one error message, with every file left as it was."""
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    code, messages = convert(*arguments, output=output)
    assert code == 2 and messages.count("error:") == 1, messages
    assert before == {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    return messages.splitlines()[-1]


def write_text(name, text):
    Path(name).write_text(text, "utf-8")
    return name
