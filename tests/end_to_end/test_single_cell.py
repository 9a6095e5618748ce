"""10x, loom and AnnData of every age, whose formats fix which way a square matrix lies."""

import h5py
import numpy as np
import pytest
from judge import Model
from running import write_file
from scipy import sparse

A = np.random.default_rng(1).poisson(1.0, (14, 14))
DOSES = np.array([0.5, 10, 100])
CODES = np.int8(np.arange(14) % 3)
B = DOSES[CODES]
GENES, CELLS = (np.array([f"{kind}{k}".encode() for k in range(14)]) for kind in ("gene", "cell"))
SOLVE = ["solve", "data.h5", "--lambda", 3]


def sparse_parts(group, matrix):
    return {f"{group}/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr")}


def tenx(file, group="matrix", genes="features/name"):
    file.update(sparse_parts(group, sparse.csc_matrix(np.int32(A.T))))
    file.update({f"{group}/shape": A.shape, f"{group}/barcodes": CELLS, f"{group}/{genes}": GENES})
    return f"{write_file('side.h5', y=B)}:y"


def tenx_version_2(file):
    file["GRCh38/genes"] = CELLS
    return tenx(file, "GRCh38", "gene_names")


def loom(file):
    file.update({"matrix": A.T, "layers/spliced": A.T + 1, "row_attrs/Gene": GENES})
    file.update({"col_attrs/CellID": CELLS, "col_attrs/dose": B, "row_attrs/dose": B + 1})
    file["col_attrs/embedding"] = A[:, :2]
    return "dose"


def anndata_0_7(file):
    file.update({"X": A, "raw/X": A + 1, "layers/counts": A + 2, "obsm/X": A + 3})
    file.update({"obs/_index": CELLS, "var/_index": GENES, "raw/var/_index": GENES[::-1]})
    for table in ("obs", "var", "raw/var"):
        file[table].attrs["_index"] = "_index"
    file.update({"obs/dose": CODES, "obs/__categories/dose": DOSES})
    file["obs/dose"].attrs["categories"] = file["obs/__categories/dose"].ref
    return "/obs/dose"


def anndata_0_6(file):
    file.update(sparse_parts("X", sparse.csr_matrix(A)))
    file["X"].attrs.update({"h5sparse_format": "csr", "h5sparse_shape": A.shape})
    file["obs"] = np.rec.fromarrays([CELLS, CODES], names="index,dose")
    file["var"] = np.rec.fromarrays([GENES], names="index")
    file["uns/dose_categories"] = DOSES
    return "dose"


@pytest.mark.parametrize(
    ("write", "ranks"),
    [(tenx, 2), (tenx_version_2, 1), (loom, 3), (anndata_0_7, 1), (anndata_0_6, 2)],
)
def test_the_matrix_its_orientation_and_its_genes_need_no_option(pardal, write, ranks):
    with h5py.File("data.h5", "w") as file:
        target = write(file)
    assert pardal("info", "data.h5", "--target", target).stderr == ""
    result = pardal.fit(*SOLVE, "--target", target, ranks=ranks)
    Model(A, B).check(result)
    assert list(result["support_names"]) == list(GENES[result["support"]])


def test_another_matrix_of_the_file_has_its_own_genes(pardal):
    with h5py.File("data.h5", "w") as file:
        anndata_0_7(file)
    result = pardal.fit(*SOLVE, "--target", "dose", "--matrix", "/raw/X")
    Model(A + 1, B).check(result)
    assert list(result["support_names"]) == list(GENES[::-1][result["support"]])


def test_a_target_with_one_entry_for_each_gene_does_not_turn_the_matrix(pardal):
    with h5py.File(write_file("data.h5", matrix=A.T[:9], y=B[:9]), "r+") as file:
        file.update({"row_attrs/Gene": GENES[:9], "col_attrs/CellID": CELLS})
    pardal.refuses(*SOLVE, saying=["sizes disagree", "--layout"])
    Model(A.T[:9], B[:9]).check(pardal.fit(*SOLVE, "--layout", "samples-by-features"))
