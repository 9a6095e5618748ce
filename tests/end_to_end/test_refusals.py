"""Bad input gets one message, and costs nothing."""

import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from running import GOLUB, run, write_file
from writers import WRITERS, A, B

SOLVE = ["solve", "data.h5", "--lambda", 1]


def with_entry(values, place, entry):
    changed = values.copy()
    changed[place] = entry
    return changed


@pytest.mark.parametrize(
    ("datasets", "words"),
    [
        ({"A": np.zeros(A.shape, [("x", float), ("y", float)]), "b": B}, "records"),
        ({"A": A.astype("S3"), "b": B}, "text"),
        ({"A": A.reshape(9, 2, 13), "b": B}, "3-D"),
        ({"A": B, "b": B}, "1 dimension"),
        ({"A": A[:, :0], "b": B}, "empty"),
        ({"A": A, "b": B[:7]}, ["7 entries", "9 x 26"]),
        ({"A": A, "b": A}, "must be a vector"),
        ({"A": with_entry(A, (4, 25), np.nan), "b": B}, ["NaN", "row 4, column 25"]),
        ({"A": with_entry(A, (8, 0), -np.inf).T.astype("f2"), "b": B}, ["Inf", "row 8, column 0"]),
        ({"A": with_entry(A, (1, 9), 1e200), "b": B}, "row 1, column 9"),
        ({"A": A, "b": with_entry(B, 3, np.nan)}, ["b has NaN", "row 3"]),
        ({"first": A, "second": A + 1, "v": B}, ["/first", "/second", "--matrix"]),
        ({"train/A": A, "train/b": B, "test/A": A[:4], "test/b": B[:4]}, ["/train/A", "/test/A"]),
        ({"A": A, "age": B, "height": B}, ["/age", "/height", "--target"]),
        ({"A": A, "index": np.arange(9)}, "--target"),
        ({"A": h5py.ExternalLink("gone.h5", "/m"), "b": B}, "gone.h5"),
        ({}, "--matrix"),
    ],
)
@pytest.mark.parametrize("ranks", [1, 3])
def test_unusable_data(pardal, datasets, words, ranks):
    write_file("data.h5", **datasets)
    pardal.refuses(*SOLVE, saying=words, ranks=ranks)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (GOLUB.read_bytes()[:50000], "truncated"),
        (bytes(range(256)), "no format"),
        (b"y,a\n1,2\n", ["CSV", "pardal-convert data.h5"]),
        (b"1 3:0.5\n", ["LIBSVM", "pardal-convert"]),
        (b"\x93NUMPY\x01", [".npy", "pardal-convert"]),
        (b"MATLAB 5.0 MAT-file", ["MATLAB", "pardal-convert"]),
        (b"%%MatrixMarket matrix", ["Matrix Market", "pardal-convert"]),
        (b"\x6c\x1b\x01\xff", "PLINK .bed"),
    ],
    ids=range(10),
)
def test_files_that_are_not_whole_hdf5(pardal, contents, words):
    if contents is not None:
        Path("data.h5").write_bytes(contents)
    pardal.refuses(*SOLVE, saying=words, ranks=2)


def test_the_convert_command_is_quoted_for_the_shell(pardal):
    Path("it's $(x).csv").write_text("y,a\n1,2\n")
    pardal.refuses("info", "it's $(x).csv", saying="pardal-convert 'it'\\''s $(x).csv' -o")


@pytest.mark.parametrize("chunks", [None, (3, 13)])
def test_a_matrix_that_was_never_written(pardal, chunks):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_dataset("A", A.shape, float, chunks=chunks)
    pardal.refuses(*SOLVE, saying="never written", ranks=2)


@pytest.mark.parametrize("damage", ["file", "dataset", "smaller", "unwritten"])
def test_a_virtual_source_that_would_read_as_zeros(pardal, damage):
    WRITERS["virtual"]("data.h5")
    Path("right.h5").unlink()
    if damage != "file":
        with h5py.File(
            write_file("right.h5", block=A[:, :3] if damage == "smaller" else None), "r+"
        ) as file:
            file.create_dataset("block" if damage == "unwritten" else "other", (9, 15), float)
    pardal.refuses(*SOLVE, saying="right.h5", ranks=3)


def test_an_unknown_filter_is_named(pardal):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        matrix = file.create_dataset(
            "A", A.shape, float, chunks=A.shape, compression=32015, allow_unknown_filter=True
        )
        matrix.id.write_direct_chunk((0, 0), b"unreadable")
    pardal.refuses(*SOLVE, saying="filter 32015", ranks=2)


@pytest.mark.parametrize("storage", [{"fletcher32": True}, {"compression": "gzip"}])
def test_a_damaged_chunk_on_one_rank(pardal, storage):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        place = (
            file.create_dataset("A", data=A, chunks=(9, 4), **storage)
            .id.get_chunk_info(5)
            .byte_offset
        )
    with Path("data.h5").open("r+b") as file:
        file.seek(place + 9)
        file.write(b"damage")
    pardal.refuses(*SOLVE, saying="damaged", ranks=3)


@pytest.mark.parametrize("declared", [False, True])
def test_a_netcdf_fill_value_is_missing(pardal, declared):
    WRITERS["netcdf_packed"]("data.h5")
    with h5py.File("data.h5", "r+") as file:
        file["signal"][2, 17] = 99 if declared else -32767
        file["signal"].attrs.update({"_FillValue": np.int16([99])} if declared else {})
    pardal.refuses(*SOLVE, saying=["missing", "row 2, column 17"], ranks=3)


@pytest.mark.parametrize("tool", ["anndata_csr", "anndata_csc"])
@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("indices", -1, 26),
        ("indices", 0, -1),
        ("indptr", 4, 0),
        ("indptr", -1, 10**6),
        ("indptr", 0, 1),
    ],
)
def test_corrupt_sparse_indices(pardal, tool, name, place, value):
    WRITERS[tool]("data.h5")
    with h5py.File("data.h5", "r+") as file:
        file["X"][name][place] = value
    pardal.refuses(*SOLVE, saying=["corrupt", name], ranks=2)


def limited(which, amount):
    return {"preexec_fn": lambda: resource.setrlimit(which, (amount, amount))}


@pytest.mark.parametrize(("columns", "ranks"), [(2**40, 1), (2**40, 2), (2**24, 1)])
def test_a_matrix_too_large_for_memory_is_refused_before_any_is_taken(pardal, columns, ranks):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_dataset("A", (9, columns), float, chunks=(9, 64))[:, 0] = 1
    size = "104.0 TiB" if columns == 2**40 else "1.7 GiB"
    settings = {"code": 1, "ranks": ranks, **limited(resource.RLIMIT_AS, 10**9)}
    pardal.refuses(*SOLVE, "--storage", "memory", saying=[size, "node(s)"], **settings)
    if columns == 2**40:
        pardal.refuses(*SOLVE, saying=["even if it stays on disk", "node(s)"], **settings)
    assert pardal.json("info", "data.h5", "--ranks", 4)["memory_per_rank_bytes"] > 18 * columns


def test_the_byte_copy_is_skipped_when_memory_is_short(pardal):
    pardal("generate", "--kind", "wide", "-m", 64, "-n", 20000, "-o", "data.h5")
    assert pardal.json("solve", "data.h5")["screening_passes"] > 0
    tight = pardal.json("solve", "data.h5", **limited(resource.RLIMIT_DATA, 400 * 10**6))
    assert tight["screening_passes"] == 0 and tight["status"] == "converged"


@pytest.mark.parametrize("threads", [1, 3])
def test_a_limit_too_tight_for_the_blas_library_does_not_hang(pardal, threads):
    call, refusals = ["solve", GOLUB, "--newton", "cholesky", "--threads", threads], ""
    for megabytes in (200, 270, 340, 480, 620):
        done = pardal(*call, code=None, **limited(resource.RLIMIT_DATA, megabytes * 10**6))
        assert "converged" in done.stdout or (done.returncode == 1 and "memory" in done.stderr)
        refusals += done.stderr
    has_openblas = "openblas" in run(["ldd", pardal.program]).stdout
    assert not has_openblas or "the BLAS library needs" in refusals


def test_a_full_disk_keeps_the_earlier_output(pardal, monkeypatch):
    monkeypatch.setenv("UCX_TLS", "self")  # MPICH's shared memory is a file too
    full = limited(resource.RLIMIT_FSIZE, 8192) | {"code": 1, "saying": "free some space"}
    pardal.refuses("solve", GOLUB, **full)
    pardal.refuses("generate", "--kind", "well", "-m", 40, "-o", "earlier.h5", **full)


def test_a_bad_output_is_found_before_the_load(pardal):
    WRITERS["virtual"]("data.h5")
    write_file("weights.h5", s=np.ones(9))
    Path("alias.h5").symlink_to("data.h5")
    for output in ("data.h5", "alias.h5", "left.h5", "weights.h5"):
        before = Path(output).read_bytes()
        pardal.refuses(
            *SOLVE, "--sample-weights", "weights.h5:/s", "-o", output, saying="is an input"
        )
        assert Path(output).read_bytes() == before
    pardal.refuses(
        "solve", "absent.h5", "-o", "no/folder.h5", saying="cannot write", code=1, ranks=2
    )
    pardal.refuses("solve", "absent.h5", "-o", ".", saying="a folder")
