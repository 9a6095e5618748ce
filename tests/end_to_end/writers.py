"""One problem, stored as each of the users' tools would store it."""

import warnings

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

# Small whole numbers, many of them zero, which every type holds exactly.
A = np.random.default_rng(0).integers(-2, 7, (9, 26)).clip(0).astype(float)
A[:, 5] = A[:, 5] > 2
B = A[:, [1, 5, 20]] @ [2.0, -9, 1]
NAMES = [f"gène {j}" for j in range(26)]
WRITERS = {}


def writer(function):
    WRITERS[function.__name__] = function
    return function


def with_h5py(function):
    def write(path):
        with h5py.File(path, "w", userblock_size=512 * ("matlab" in function.__name__)) as file:
            function(file)

    write.__name__ = function.__name__
    return writer(write)


@with_h5py
def other_letter_case_in_a_group(file):
    file.update({"data/train/x": A, "data/train/Y": B[:, None], "data/other": np.ones(9)})


@with_h5py
def only_candidates(file):
    file.update({"spectra": A.T, "octane": B[None], "index": np.arange(9), "odd": np.ones(4)})
    file["labels"] = np.array(NAMES, dtype=object)


@with_h5py
def a_solution_named_x(file):
    file.update({"A": A, "b": B, "x": np.ones((1, 26)), "y": np.ones(9)})


@with_h5py
def compact(file):
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_layout(h5py.h5d.COMPACT)
    file.create_dataset("A", data=A, dcpl=creation)
    file["b"] = B


@with_h5py
def links(file):
    with h5py.File("linked.h5", "w") as other:
        other["matrix"] = A
    file.update({"A": h5py.ExternalLink("linked.h5", "/matrix"), "deep/v": B})
    file.update({"b": h5py.SoftLink("/deep/v"), "deep/loop": h5py.SoftLink("/deep")})
    file["dangling"] = h5py.SoftLink("/nowhere")


@with_h5py
def virtual(file):
    layout = h5py.VirtualLayout(A.shape, float)
    for name, columns in (("left.h5", slice(0, 11)), ("right.h5", slice(11, 26))):
        with h5py.File(name, "w") as part:
            source = part.create_dataset(
                "block", data=A[:, columns], chunks=(4, 4), compression="gzip"
            )
            layout[:, columns] = h5py.VirtualSource(source)
    file.create_virtual_dataset("A", layout)
    file["b"] = B


def add_matlab(place, name, values, kind="double"):
    place[name] = np.atleast_2d(values).T
    place[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return place[name]


@with_h5py
def matlab(file):
    add_matlab(file, "A", A)
    add_matlab(file, "b", B[:, None])
    units = [np.frombuffer(name.encode("utf-16-le"), np.uint16) for name in NAMES]
    cells = [add_matlab(file, f"#refs#/{j}", text, "char").ref for j, text in enumerate(units)]
    add_matlab(file, "names", np.array(cells, dtype=h5py.ref_dtype), "cell")


@with_h5py
def matlab_sparse(file):
    matrix, group = sparse.csc_matrix(A), file.create_group("A")
    group.update(
        {"data": matrix.data, "ir": np.uint64(matrix.indices), "jc": np.uint64(matrix.indptr)}
    )
    group.attrs.update({"MATLAB_class": np.bytes_("double"), "MATLAB_sparse": np.uint64(len(A))})
    add_matlab(file, "b", B)


def add_octave(file, name, kind, parts):
    file.update({f"{name}/{key}": value for key, value in parts.items()})
    file[f"{name}/type"] = np.bytes_(kind)
    file[name].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)


@with_h5py
def octave(file):
    add_octave(file, "A", "matrix", {"value": A.T})
    add_octave(file, "b", "matrix", {"value": B[None]})


@with_h5py
def octave_sparse(file):
    matrix = sparse.csc_matrix(A)
    parts = {"data": matrix.data, "ridx": matrix.indices, "cidx": matrix.indptr}
    parts = {key: value[:, None] for key, value in parts.items()} | {"nr": 9, "nc": 26}
    add_octave(file, "A", "sparse matrix", {f"value/{key}": value for key, value in parts.items()})
    add_octave(file, "b", "matrix", {"value": B[None]})


@with_h5py
def netcdf_packed(file):
    file.attrs["_NCProperties"] = np.bytes_("version=2")
    matrix = file.create_dataset("signal", data=np.int16(4 * (A - 3)), fillvalue=-32767)
    matrix.attrs.update({"scale_factor": [0.25], "add_offset": [3.0]})
    file.update({"response": B, "y": np.arange(9.0), "x": np.array(NAMES, dtype=object)})
    for axis, name in enumerate("yx"):
        file[name].make_scale(name)
        matrix.dims[axis].attach_scale(file[name])


def write_frames(path, frame, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.to_hdf(path, key="A", mode="w", **settings)
        pd.Series(B).to_hdf(path, key="b")


@writer
def pandas_one_block(path):
    write_frames(path, pd.DataFrame(A, columns=NAMES), complevel=3)


@writer
def pandas_blocks(path):
    kinds = {name: ["f8", "i4", "f4"][j % 3] for j, name in enumerate(NAMES)} | {NAMES[5]: bool}
    write_frames(path, pd.DataFrame(A, columns=NAMES).astype(kinds))


@writer
def pandas_two_blocks(path):
    write_frames(path, pd.DataFrame(A, columns=NAMES).astype({NAMES[5]: "i1"}))


@writer
def pandas_blocks_of_samples(path):
    write_frames(path, pd.DataFrame(A.T).astype({2: "i8", 7: "i8", 4: "f4"}))


def add_anndata(file, matrix):
    file.update({"obs/y": B, "obs/depth": np.ones(9), "var/gene": np.array(NAMES, dtype=object)})
    file["var"].attrs.update({"_index": "gene", "encoding-type": "dataframe"})
    if isinstance(matrix, np.ndarray):
        file.create_dataset("X", data=matrix).attrs["encoding-type"] = "array"
        return
    for name in ("data", "indices", "indptr"):
        file.create_dataset(f"X/{name}", data=getattr(matrix, name), compression="gzip")
    file["X"].attrs.update({"encoding-type": f"{matrix.format}_matrix", "shape": matrix.shape})


@with_h5py
def anndata_dense(file):
    add_anndata(file, np.float32(A))


@with_h5py
def anndata_csr(file):
    add_anndata(file, sparse.csr_matrix(np.float32(A)))


@with_h5py
def anndata_csc(file):
    add_anndata(file, sparse.csc_matrix(A))
