"""Bytes that were never stored are never data, and no output replaces what an input refers to."""

import os
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import write_file
from writers import NAMES, WRITERS, A, B

SOLVE = ["solve", "data.h5", "--lambda", 2]
VECTORS = {"target": B, "sample-weights": np.ones(9), "groups": np.arange(26) // 2}
VECTORS |= {"fold-ids": np.arange(9) % 3, "penalty-weights": np.ones(26)}


def source(name, values):
    return h5py.VirtualSource(write_file(name, x=values), "x", values.shape, values.dtype)


def write_virtual(places, values=A, name="A", dtype=float, **others):
    layout = h5py.VirtualLayout(values.shape, dtype)
    for k, place in enumerate(places):
        layout[place] = source(f"part{k}.h5", values[place])
    with h5py.File(write_file("data.h5", **(others or {"b": B})), "r+") as file:
        file.create_virtual_dataset(name, layout)


def write_external(name="A", values=A, **others):
    """In two files, the second after a header."""
    stored = values.tobytes()
    Path("first.raw").write_bytes(stored[:40])
    Path("second.raw").write_bytes(b"head" + stored[40:])
    segments = [("first.raw", 0, 40), ("second.raw", 4, h5py.h5f.UNLIMITED)]
    with h5py.File(write_file("data.h5", **(others or {"b": B})), "r+") as file:
        file.create_dataset(name, values.shape, values.dtype, external=segments)


@pytest.mark.parametrize(
    ("places", "ranks"),
    [
        ([np.s_[:, 0::2], np.s_[:, 1::2]], 2),
        ([np.s_[:5], np.s_[3:, :20], np.s_[5:, 15:]], 3),
        ([np.s_[k] for k in range(9)], 1),
        ([np.s_[:, [0, 1, 5, 25]], np.s_[:, 2:25]], 1),
    ],
    ids=["interleaved", "overlapping", "vectors", "irregular"],
)
def test_every_pattern_of_mappings(pardal, places, ranks):
    write_virtual(places)
    Model(A, B).check(pardal.fit(*SOLVE, ranks=ranks))


def test_overlapping_mappings_do_not_hide_a_hole(pardal):
    write_virtual([np.s_[:, :15], np.s_[:, 5:20]])
    pardal.refuses(*SOLVE, saying="54 of its entries have no source")


def test_more_sources_than_open_files(pardal):
    a = np.tile(A, 5) + np.arange(130) % 7 * np.arange(9)[:, None]
    write_virtual([np.s_[:, j : j + 1] for j in range(130)], a)
    few = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))}
    Model(a, B).check(pardal.fit(*SOLVE, **few))


def test_sources_that_grow_nest_and_lie_under_a_prefix(pardal, monkeypatch):
    Path("away").mkdir()
    with h5py.File("away/grown.h5", "w") as file:
        file.create_dataset("x", data=A.T, maxshape=(None, 9))
    endless = np.s_[: h5py.h5s.UNLIMITED]
    layout = h5py.VirtualLayout((3, 9), float, maxshape=(None, 9))
    layout[endless] = h5py.VirtualSource("grown.h5", "x", (3, 9), maxshape=(None, 9))[endless]
    outer = h5py.VirtualLayout((26, 9), float)
    outer[:] = h5py.VirtualSource(".", "inner/x", (26, 9))
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_virtual_dataset("inner/x", layout)
        file.create_virtual_dataset("A", outer)
    pardal.refuses(*SOLVE, saying="inner/x")
    monkeypatch.setenv("HDF5_VDS_PREFIX", "/nowhere:away")
    Model(A, B).check(pardal.fit(*SOLVE, ranks=2))
    pardal.refuses(*SOLVE, "-o", "away/grown.h5", saying="is an input")


def test_virtual_names(pardal):
    names = np.array([name.encode() for name in NAMES])
    write_virtual([np.s_[:10], np.s_[10:]], names, "names", names.dtype, A=A, b=B)
    result = pardal.fit(*SOLVE)
    assert list(result["support_names"]) == list(names[result["support"]])


@pytest.mark.parametrize(
    ("tool", "held"), [("compact", "data.h5"), ("virtual", "right.h5"), ("links", "linked.h5")]
)
def test_a_file_that_is_open_for_writing_is_read_with_one_warning(pardal, tool, held):
    WRITERS[tool]("data.h5")
    with h5py.File(held, "r+"):
        errors = pardal(*SOLVE, "-q", ranks=2).stderr
        Model(A, B).check(pardal.fit(*SOLVE))
    assert errors.count(f"{held} is open for writing") == 1
    with h5py.File(held, "r"):
        assert pardal(*SOLVE, "-q").stderr == ""


def test_a_linked_file_may_be_named_too(pardal):
    write_file("linked.h5", matrix=A, y=B)
    write_file("data.h5", A=h5py.ExternalLink("linked.h5", "/matrix"))
    Model(A, B).check(pardal.fit(*SOLVE, "--target", "linked.h5:/y"))


@pytest.mark.parametrize("libver", ["earliest", "v110"])
def test_a_file_that_its_writer_has_not_flushed(pardal, libver):
    with h5py.File("data.h5", "w", libver=libver) as file:
        file.update({"A": A, "b": B})
        pardal.refuses(*SOLVE, saying="open for writing")


def test_values_in_raw_files(pardal):
    write_external()
    Model(A, B).check(pardal.fit(*SOLVE, "--io", "collective", ranks=2))
    pardal.refuses(*SOLVE, "-o", "second.raw", saying="is an input")
    os.truncate("second.raw", 4 + A.nbytes - 41)
    pardal.refuses(*SOLVE, saying=["second.raw", "1835 bytes of the 1836"], ranks=2)
    Path("first.raw").unlink()
    pardal.refuses(*SOLVE, saying=["first.raw", "missing"])


def test_unwritten_chunks_with_no_fill_value(pardal):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_dataset("A", A.shape, float, chunks=(9, 2), fill_time="never")[:, :20] = 1
    pardal.refuses(*SOLVE, saying="3 of the 13 chunks of /A were never written")


def test_unwritten_chunks_of_a_sparse_matrix(pardal):
    WRITERS["anndata_csr"]("data.h5")
    with h5py.File("data.h5", "r+") as file:
        values = file["X"].pop("data")
        file.create_dataset("X/data", values.shape, "f4", chunks=(8,))[:8] = values[:8]
    pardal.refuses(*SOLVE, saying="/X/data were never written")


@pytest.mark.parametrize(
    ("option", "damage"),
    [(option, "chunks") for option in VECTORS] + [("target", "raw"), ("groups", "virtual")],
)
def test_a_vector_that_is_not_all_there(pardal, option, damage):
    values, words = VECTORS[option], {"raw": "second.raw", "virtual": "part1.h5"}
    if damage == "raw":
        write_external("v", values, A=A, b=B)
        os.truncate("second.raw", 12)
    elif damage == "virtual":
        write_virtual([np.s_[:4], np.s_[4:]], values, "v", A=A, b=B)
        Path("part1.h5").unlink()
    else:
        with h5py.File(write_file("data.h5", A=A, b=B), "r+") as file:
            file.create_dataset("v", values.shape, values.dtype, chunks=(4,))[:4] = values[:4]
    pardal.refuses("cv", "data.h5", f"--{option}", "v", saying=words.get(damage, "never written"))


def test_no_output_replaces_what_any_input_refers_to(pardal):
    Path("deep").mkdir()
    write_external("s", np.ones(9), unused=h5py.ExternalLink("deep/link.h5", "/"))
    Path("data.h5").rename("side.h5")
    write_file("deep/link.h5", x=h5py.ExternalLink("last.h5", "/x"))
    write_file("deep/last.h5", back=h5py.ExternalLink("link.h5", "/"))
    write_file("data.h5", A=A, b=B)
    Path("soft").symlink_to("deep")
    os.link("first.raw", "hard.raw")
    for output in ("deep/last.h5", "soft/../soft/link.h5", "hard.raw"):
        before = Path(output).read_bytes()
        pardal.refuses(*SOLVE, "--sample-weights", "side.h5:s", "-o", output, saying="is an input")
        assert Path(output).read_bytes() == before
    pardal(*SOLVE, "-o", "hard.raw")
    pardal.refuses("predict", "hard.raw", "side.h5", "-o", "deep/last.h5", saying="is an input")


def test_a_file_from_a_newer_hdf5_is_called_that(pardal):
    stored = bytearray(write_file(Path("data.h5"), A=A, b=B).read_bytes())
    stored[8] = 9  # the superblock's version
    Path("data.h5").write_bytes(stored)
    pardal.refuses(*SOLVE, saying=["newer HDF5", "pardal-convert data.h5"])
    with h5py.File("data.h5", "w", libver="latest") as file:
        file.create_dataset("A", data=A, compression="gzip")
        file["b"] = B
    if pardal("info", "data.h5", code=None).returncode:
        pardal.refuses(*SOLVE, saying=["newer HDF5", "pardal-convert data.h5"], ranks=2)
    else:
        Model(A, B).check(pardal.fit(*SOLVE))
