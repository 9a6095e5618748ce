"""pardal-convert: rewriting HDF5 files for an older library."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tables
from converting import convert, refusal
from judge import Model
from running import read_file, write_file
from writers import WRITERS, A, B

pytestmark = pytest.mark.usefixtures("pardal")


def rewrite(path="new.h5"):
    code, messages = convert(path)
    assert code == 0, messages


@pytest.mark.parametrize("tool", WRITERS)
def test_a_rewritten_file_is_the_same_problem_and_stands_alone(pardal, tool):
    WRITERS[tool]("data.h5")
    before = pardal.json("solve", "data.h5", "--lambda", 2, "-o", "fit.h5")
    rewrite("data.h5")
    for path in set(Path().iterdir()) - {Path("out.h5")}:
        path.unlink()
    after = pardal.json("solve", "out.h5", "--lambda", 2, "-o", "fit.h5")
    assert after["fingerprint"] == before["fingerprint"]


@pytest.mark.parametrize("options", [[], ["--by-columns"]])
def test_booleans_of_pytables_keep_their_values(pardal, options):
    flags = np.rec.fromarrays([B > 0, B], names="flag,value")
    with tables.open_file("new.h5", "w") as file:
        file.create_carray("/", "A", obj=A.mean() < A, chunkshape=(4, 5)).attrs.is_made_up = True
        file.create_array("/", "b", B)
        file.create_array("/", "is_whole", True)
        file.create_table("/", "flags", flags)
    code, messages = convert("new.h5", *options)
    assert code == 0, messages
    with h5py.File("out.h5") as file:
        assert file["A"].attrs["is_made_up"] == 1 and file["is_whole"][()] == 1
        assert file["flags"][()].tolist() == flags.tolist()
    Model(1.0 * (A.mean() < A), B).check(pardal.fit("solve", "out.h5", "--lambda", 0.5))


def test_the_newest_format_with_a_filter(pardal):
    with h5py.File("new.h5", "w", libver="latest") as file:
        file.create_dataset("A", data=A, compression="gzip", fletcher32=True)
        file.create_dataset("b", data=B, compression="lzf", maxshape=(None,))
    rewrite()
    Model(A, B).check(pardal.fit("solve", "out.h5", "--lambda", 2, ranks=2))
    assert "--target" in refusal("new.h5", "--target", "b")


def test_marks_of_missing_values_and_references_survive():
    logical = h5py.enum_dtype({"FALSE": 0, "TRUE": 1, "NA": 2}, "u1")
    with h5py.File(write_file("new.h5", A=A, doses=[0.5, 10], rows=np.arange(9)), "r+") as file:
        file.create_dataset("flag", data=[0, 2], dtype=logical).attrs["rhdf5-NA.OK"] = 1
        file["flag"].attrs["categories"] = file["doses"].ref
        file["rows"].make_scale()
        file["A"].dims[0].attach_scale(file["rows"])
        file.create_dataset("part", (4, 4), "f4", chunks=(2, 2), fillvalue=-1)[:2] = 5
    rewrite()
    with h5py.File("out.h5") as file:
        assert h5py.check_enum_dtype(file["flag"].dtype)["NA"] == 2
        assert file["flag"].attrs["rhdf5-NA.OK"] == 1
        assert file[file["flag"].attrs["categories"]].name == "/doses"
        assert file["A"].dims[0][0].name == "/rows"
        assert file["part"].id.get_num_chunks() == 2 and file["part"].fillvalue == -1


def write_referring(kind):
    """new.h5, whose A lies in the file `other`."""
    with h5py.File(write_file("new.h5", b=B), "r+") as file:
        if kind == "raw":
            A.tofile("other")
            file.create_dataset("A", A.shape, A.dtype, external=[("other", 0, A.nbytes)])
            return
        write_file("other", x=A)
        write_file("between.h5", x=h5py.ExternalLink("other", "/x"))
        layout = h5py.VirtualLayout(A.shape, A.dtype)
        layout[:] = h5py.VirtualSource("between.h5", "x", A.shape)
        if kind == "virtual":
            file.create_virtual_dataset("A", layout)
        else:
            file["A"] = h5py.ExternalLink("between.h5", "/x")


@pytest.mark.parametrize("kind", ["raw", "link", "virtual"])
def test_what_a_file_refers_to_is_neither_replaced_nor_read_as_zeros(kind):
    write_referring(kind)
    assert "is an input" in refusal("new.h5", output="other")
    rewrite()
    Path("other").write_bytes(Path("other").read_bytes()[:-40])
    assert "other" in refusal("new.h5")
    Path("other").unlink()
    assert "other" in refusal("new.h5")
    assert np.array_equal(read_file("out.h5")["A"], A)
