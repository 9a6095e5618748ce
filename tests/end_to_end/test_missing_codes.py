"""Each writer's code for a missing value, in A and in a vector, is never taken for a number."""

import h5py
import numpy as np
import pytest
from judge import Model
from running import write_file
from scipy import sparse
from writers import A, B

SOLVE = ["solve", "data.h5", "--lambda", 2]
LOGICAL = h5py.enum_dtype({"FALSE": 0, "TRUE": 1, "NA": 2}, "u1")
NETCDF = {"_Netcdf4Coordinates": [0]}
BITS = A > 2

# The stored type, the code, and the dataset's attributes.
CODES = {
    "R's integer": ("i4", -(2**31), {}),
    "bit64 and NaT": (">i8", -(2**63), {}),
    "rhdf5's logical": ("i1", -128, {"storage.mode": np.bytes_("logical")}),
    "hdf5r's logical": (LOGICAL, 2, {}),
    "hdf5r's factor": (h5py.enum_dtype({"no": 0, "yes": 1}, "u1"), 2, {}),
    "fill value": ("f4", -999.9, {"_FillValue": -999.9}),
    "missing value": ("u1", 9, {"missing_value": [8, 9]}),
    "missing value as text": ("i2", -99, {"missing_value": "-99"}),
    "valid range": ("i2", 7, {"valid_range": np.int16([0, 1])}),
    "valid minimum": ("f8", -1, {"valid_min": 0.0}),
    "valid maximum": ("i1", -1, {"valid_max": np.int8(-2), "_Unsigned": np.bytes_("true")}),
    "default fill of reals": ("f4", 9.969209968386869e36, NETCDF),
    "default fill of integers": ("u2", 65535, NETCDF),
}


def write_coded(file, name, values, place, spelling):
    dtype, code, attributes = CODES[spelling]
    values = values.astype(dtype)
    if place is not None:
        values[place] = code
    file.create_dataset(name, data=values, dtype=dtype).attrs.update(attributes)


@pytest.mark.parametrize("spelling", CODES)
def test_a_code_is_missing_in_the_matrix_and_in_the_target(pardal, spelling):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        write_coded(file, "A", BITS, (4, 21), spelling)
        write_coded(file, "whole", BITS, None, spelling)
        write_coded(file, "v", BITS[:, 1], 6, spelling)
    pardal.refuses(*SOLVE, saying=["missing", "row 4", "column 21"])
    logistic = ["--loss", "logistic"]
    pardal.refuses(*SOLVE, "--matrix", "whole", "--target", "v", *logistic, saying=["missing", "6"])


def test_bytes_that_could_be_missing_but_are_not_stay_bytes(pardal):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        write_coded(file, "A", BITS, None, "hdf5r's logical")
        write_coded(file, "holed", BITS, (8, 25), "hdf5r's logical")
    assert pardal.json("info", "data.h5")["matrix_kind"] == "uint8"
    Model(BITS, B).check(pardal.fit(*SOLVE, ranks=2))
    pardal.refuses(*SOLVE, "--matrix", "holed", saying=["row 8", "column 25"], ranks=3)


def test_a_masked_byte_of_netcdf(pardal):
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.attrs["_NCProperties"] = np.bytes_("version=2")
        file.create_dataset("A", data=np.uint8(A), fillvalue=255)[3, 2] = 255
    pardal.refuses(*SOLVE, saying=["missing", "row 3", "column 2"])


@pytest.mark.parametrize("code", [-128, -127])
def test_the_least_byte_among_genotypes_is_questioned(pardal, code):
    a = np.int8(A % 3)
    a[2, 20] = code
    write_file("data.h5", A=a, b=B, other=np.where(a == 2, np.int8(-5), a))
    pardal.refuses(*SOLVE, saying=f"missing_value = {code}", ranks=2)
    Model(np.where(a == 2, -5, a), B).check(pardal.fit(*SOLVE, "--matrix", "other"))


def test_a_code_in_a_sparse_matrix(pardal):
    a = np.int32(A)
    a[5, 11] = -(2**31)
    matrix = sparse.csr_matrix(a)
    parts = {f"A/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr", "shape")}
    write_file("data.h5", b=B, **parts)
    pardal.refuses(*SOLVE, saying=["missing", "row 5", "column 11"], ranks=2)


@pytest.mark.parametrize(("spelling", "dtype"), [("R's integer", "f8"), ("missing value", "u1")])
def test_a_code_that_only_the_source_of_a_virtual_matrix_declares(pardal, spelling, dtype):
    layout = h5py.VirtualLayout(A.shape, dtype)
    with h5py.File("part.h5", "w") as file:
        write_coded(file, "x", BITS, (1, 3), spelling)
        layout[:] = h5py.VirtualSource(file["x"])
    with h5py.File(write_file("data.h5", b=B), "r+") as file:
        file.create_virtual_dataset("A", layout)
    pardal.refuses(*SOLVE, saying=["missing", "row 1", "column 3"])


@pytest.mark.parametrize("option", ["sample-weights", "penalty-weights", "groups", "fold-ids"])
def test_a_code_in_any_other_vector(pardal, option):
    with h5py.File(write_file("data.h5", A=A, b=B), "r+") as file:
        length = 9 if option in ("sample-weights", "fold-ids") else 26
        write_coded(file, "v", 1 + np.arange(length) % 3, 7, "missing value")
    message = pardal.refuses("cv", "data.h5", f"--{option}", "v", saying="7")
    assert "missing" in message or "NaN" in message
