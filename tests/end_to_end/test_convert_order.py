"""pardal-convert: every dense matrix comes out in column order, a piece at a time."""

import gzip

import h5py
import numpy as np
import pytest
from converting import convert, converted, refusal
from running import read_file, write_file
from scipy import sparse
from writers import NAMES, WRITERS, A, B, add_anndata

pytestmark = pytest.mark.usefixtures("pardal")


def with_pieces_of(size, monkeypatch):
    for module in ("arrays", "tables", "column_order", "stored_matrix", "stored_sparse"):
        monkeypatch.setattr(f"pardal._tools.{module}.BAND_BYTES", size)


def assert_in_column_order(a, name="A"):
    """Reads the bytes where they lie."""
    with h5py.File("out.h5") as file:
        stored = file[name]
        assert stored.attrs["layout"] == "features-by-samples" and stored.dtype.isnative
        found = np.fromfile("out.h5", stored.dtype, a.size, offset=stored.id.get_offset())
    assert np.array_equal(found, a.ravel("F"))


@pytest.mark.parametrize("size", [50, 1000, 5000, 2**20])
def test_every_order_and_size_of_piece(monkeypatch, size):
    with_pieces_of(size, monkeypatch)
    a, b = np.random.default_rng(0).standard_normal((23, 41)), np.arange(23.0)
    np.save("b.npy", b)
    for array in (a, np.asfortranarray(a), a.T, a.T.copy(), a.astype(">f8")):
        np.save("a.npy", array)
        converted("a.npy", "--target", "b.npy")
        assert_in_column_order(a)
    for chunks in (None, (1, 41), (23, 1), (5, 7), (20, 20)):
        for array, shape in ((a, chunks), (a.T.astype(">f8"), chunks and chunks[::-1])):
            with h5py.File(write_file("a.h5", b=b), "r+") as file:
                file.create_dataset("A", data=array, chunks=shape, compression=shape and "gzip")
            converted("a.h5", "--by-columns")
            assert_in_column_order(a)
    b[[0, 1, 2, 9, 22]] = np.nan
    with gzip.open("a.csv.gz", "wt") as file:
        np.savetxt(file, np.c_[a, b], delimiter=",")
    converted("a.csv.gz", "--target", "last", "--drop-missing", "--header", "no")
    assert_in_column_order(a[~np.isnan(b)])


@pytest.mark.parametrize(
    "tool", ["matlab", "netcdf_packed", "anndata_dense", "anndata_csr", "links"]
)
def test_a_file_in_column_order_is_the_same_problem(pardal, tool):
    WRITERS[tool]("data.h5")
    before = pardal.fit("solve", "data.h5", "--lambda", 2)
    code, messages = convert(
        "data.h5", "--by-columns", "--layout", before["report"]["source"]["layout"]
    )
    assert code == 0, messages
    after = pardal.fit("solve", "out.h5", "--lambda", 2)
    assert after["report"]["source"]["layout"].startswith("features") == ("csr" not in tool)
    assert after["fingerprint"] == before["fingerprint"]
    assert list(after.get("support_names", [])) == list(before.get("support_names", []))


@pytest.mark.parametrize("size", [16, 300, 2**20])
def test_sparse_rows_become_sparse_columns(monkeypatch, size):
    with_pieces_of(size, monkeypatch)
    a = A * (np.arange(26) % 5 > 0) * (np.arange(9) % 4 > 0)[:, None]
    # So many samples that an index has room for only a few features beside them.
    tall = sparse.vstack([sparse.csr_matrix((2**17, 2**15)), sparse.eye(9, 2**15, 2**15 - 9)])
    for matrix in (sparse.csc_matrix(a), tall.tocsr(), sparse.csr_matrix(a)):
        with h5py.File("a.h5", "w") as file:
            add_anndata(file, matrix)
        assert convert("a.h5", "--by-columns")[0] == 0
        found = read_file("out.h5")
        for part in ("data", "indices", "indptr"):
            assert np.array_equal(found[f"X/{part}"], getattr(matrix.tocsc(), part))
    with h5py.File("a.h5", "r+") as file:
        file["X/indices"][3] = 26
    assert "do not make a sparse matrix" in refusal("a.h5", "--by-columns")


def test_a_square_anndata_keeps_its_cells_and_genes_apart(pardal):
    cells = np.array([f"cell{i}" for i in range(9)], object)
    labels = {"obs/cell": cells, "obs/y": B, "var/gene": np.array(NAMES[:9], object)}
    with h5py.File(write_file("data.h5", X=A[:, :9], **labels), "r+") as file:
        file["obs"].attrs["_index"], file["var"].attrs["_index"] = "cell", "gene"
    before = pardal.fit("solve", "data.h5", "--target", "y", "--lambda", 2)
    assert convert("data.h5", "--by-columns", output="once.h5")[0] == 0
    assert convert("once.h5", "--by-columns")[0] == 0
    assert_in_column_order(A[:, :9], "X")
    after = pardal.fit("solve", "out.h5", "--target", "y", "--lambda", 2)
    assert np.array_equal(after["w"], before["w"])
    assert [name.decode() for name in after["support_names"]] == [
        NAMES[j] for j in before["support"]
    ]


def test_what_cannot_be_put_in_column_order():
    for tool in ("matlab_sparse", "virtual"):
        WRITERS[tool]("data.h5")
        assert "one dense dataset" in refusal("data.h5", "--by-columns")
    WRITERS["pandas_one_block"]("data.h5")
    assert "a frame" in refusal("data.h5", "--by-columns", "--matrix", "/A/block0_values")
    assert "--layout" in refusal(write_file("data.h5", A=A[:, :9], b=B), "--by-columns")
    assert "--matrix" in refusal(write_file("data.h5", P=A, Q=A, b=B), "--by-columns")
    assert convert("data.h5", "--by-columns", "--matrix", "/Q")[0] == 0
    assert np.array_equal(read_file("out.h5")["P"], read_file("out.h5")["Q"].T)
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_dataset("A", A.shape, "f8", chunks=(3, 26))[:6] = A[:6]
    assert "never written" in refusal("data.h5", "--by-columns")
