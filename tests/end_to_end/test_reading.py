"""The files that users have."""

import csv
import io
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from judge import Model
from running import random_problem, write_file
from writers import NAMES, WRITERS, A, B, add_matlab

NAMED = ("only_candidates", "matlab", "netcdf_packed", "pandas_one_block", "pandas_blocks")
NAMED += ("pandas_two_blocks",)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("tool", WRITERS)
def test_each_tools_file_needs_no_option(pardal, tool, ranks):
    WRITERS[tool]("data.h5")
    result = pardal.fit("solve", "data.h5", "--lambda", 2, ranks=ranks)
    Model(A, B).check(result)
    names = [name.decode() for name in result.get("support_names", [])]
    assert names == [NAMES[j] for j in result["support"] if tool in NAMED or "anndata" in tool]
    out = pardal.fit("predict", "result.h5", "data.h5", output="out.h5")
    np.testing.assert_allclose(out["prediction"], A @ result["w"], atol=1e-12)


@pytest.mark.parametrize("tool", ["anndata_csr", "matlab_sparse", "pandas_blocks", "virtual"])
def test_scattered_groups_load_from_every_form(pardal, tool):
    WRITERS[tool]("data.h5")
    write_file("groups.h5", g=np.arange(26) % 5)
    result = pardal.fit("solve", "data.h5", "--lambda", 2, "--groups", "groups.h5:/g", ranks=3)
    Model(A, B, groups=np.arange(26) % 5).check(result)


@pytest.mark.parametrize("seed", range(24))
def test_random_shapes_types_layouts_chunks_and_ranks(pardal, seed):
    random = np.random.default_rng(seed)
    m, n = (int(size) for size in np.exp(random.uniform(0, [5, 9.5])))
    n += m == n
    types = ["f2", ">f2", "f4", ">f4", "f8", ">f8", "g", "i1", "u1", ">i2", "u4", ">i8", "u8", "?"]
    a = (random.uniform(0, 9, (m, n)) * (random.random((m, n)) < 0.7)).astype(
        types[seed % len(types)]
    )
    b, stored = random.standard_normal(m), a.T if random.random() < 0.5 else a
    storage = {}
    if random.random() < 0.7:
        storage = {
            "chunks": tuple(
                int(random.integers(1 + size // 30, size + 1)) for size in stored.shape
            ),
            "compression": [None, "gzip", "lzf"][random.integers(3)],
            "shuffle": bool(random.integers(2)),
            "fletcher32": bool(random.integers(2)),
        }
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("A", data=stored, **storage)
        file["b"] = b.reshape([(m,), (m, 1), (1, m)][random.integers(3)])
    ranks = int(random.choice([1, 1, 2, 3, 5]))
    result = pardal.fit("solve", "data.h5", "--lambda-ratio", 0.3, ranks=ranks)
    Model(a, b).check(result)
    # The fingerprint covers every entry, so each was read rightly and into its place.
    exact = np.float32 if a.itemsize <= (4 if a.dtype.kind == "f" else 2) else np.float64
    write_file("plain.h5", A=a.T.astype(exact), b=b)
    assert (
        pardal.fit("solve", "plain.h5", "--lambda-ratio", 1)["fingerprint"] == result["fingerprint"]
    )


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("n", [2, 9000])
def test_collective_reading_gives_the_same_matrix(pardal, transposed, n):
    a, b = random_problem(600, n)
    write_file("data.h5", A=a.T if transposed else a, b=b)
    call = ["solve", "data.h5", "--lambda-ratio", 1, "--quiet"]
    assert pardal(*call, "--io", "collective", ranks=3).stderr == ""
    assert pardal.json("info", "data.result.h5")["fingerprint"] == pardal.json(*call)["fingerprint"]


def test_a_square_matrix_follows_its_mark_or_warns(pardal):
    a, b = random_problem(12, 12)
    write_file("plain.h5", A=a, b=b)
    assert pardal("solve", "plain.h5", "--lambda", 1, ranks=2).stderr.count("--layout") == 1
    Model(a, b).check(pardal.fit("solve", "plain.h5", "--lambda", 1))
    Model(a.T, b).check(
        pardal.fit("solve", "plain.h5", "--lambda", 1, "--layout", "features-by-samples")
    )
    pardal("verify", "plain.h5", "result.h5")
    with h5py.File("marked.mat", "w") as file:
        add_matlab(file, "A", a)
        add_matlab(file, "b", b)
    Model(a, b).check(pardal.fit("solve", "marked.mat", "--lambda", 1))
    assert "warning" not in pardal("info", "marked.mat").stderr


@pytest.mark.parametrize("io_mode", ["independent", "collective"])
def test_awkward_paths_and_a_read_only_folder(pardal, io_mode):
    folder = Path(*["données: 'a' \"b\" " + "x" * 90] * 3)
    folder.mkdir(parents=True)
    write_file(folder / "a:b.h5", A=A)
    write_file(folder / "target:/b".replace("/", "_"), v=B)
    folder.chmod(0o555)
    output = "ré\nsult\x1b: 1.h5"
    call = [
        "solve",
        folder / "a:b.h5",
        "--target",
        f"{folder}/target:_b:/v",
        "--lambda",
        2,
        "--io",
        io_mode,
    ]
    result = pardal.fit(*call, output=output, ranks=2)
    Model(A, B).check(result)
    assert result["report"]["output"] == output and len(os.listdir(folder)) == 2
    assert "\x1b" not in pardal(*call, "-o", output).stdout
    pardal("verify", folder / "a:b.h5", output)


def test_unwritten_chunks_are_read_with_a_warning(pardal):
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("A", A.shape, float, chunks=(9, 13))[:, :13] = A[:, :13]
        file["b"] = B
    assert "never written" in pardal("solve", "data.h5", "--lambda", 2).stderr
    Model(A * (np.arange(26) < 13), B).check(pardal.fit("solve", "data.h5", "--lambda", 2, ranks=3))


def test_names_stay_text_in_csv_json_and_summary(pardal):
    names = ["=1+1", "+a", "-b", "@c", " =d", 'q"r,s', "line\nbreak", "\x1b[2J", "é"]
    write_file("data.h5", A=np.eye(10, 9), b=np.arange(2.0, 12), n=np.array(names, dtype=object))
    pardal("solve", "data.h5", "--lambda", 1, "--tol", 1e-12, "--names", "n", ranks=2)
    rows = list(csv.DictReader(io.StringIO(pardal("info", "data.result.h5", "--csv").stdout)))
    assert [row["name"] for row in rows] == [f"'{name}" for name in names[:5]] + [
        *names[5:7],
        "\\x1b[2J",
        "é",
    ]
    np.testing.assert_allclose([float(row["coefficient"]) for row in rows], np.arange(1, 10))
    assert [entry["name"] for entry in pardal.json("info", "data.result.h5")["largest"]] == names[
        ::-1
    ]
    assert "\x1b" not in pardal("info", "data.result.h5").stdout


def test_a_categorical_target_keeps_its_classes_apart(pardal):
    def write(path, levels, codes):
        WRITERS["anndata_csr"](path)
        with h5py.File(path, "r+") as file:
            file.update(
                {
                    "obs/state/codes": np.int8(codes),
                    "obs/state/categories": np.array(levels, dtype=object),
                }
            )
            file["obs/state"].attrs["encoding-type"] = "categorical"

    ill = np.median(B) < B
    write("train.h5ad", ["healthy", "ill"], ill)
    write("test.h5ad", ["ill", "unused", "healthy"], 2 * ~ill)
    write("three.h5ad", ["a", "b", "c"], np.arange(9) % 3)
    options = ["--target", "/obs/state", "--loss", "logistic", "--lambda", 0.01]
    result = pardal.fit("solve", "train.h5ad", *options, ranks=2)
    Model(A, 1.0 * ill, "logistic").check(result)
    assert result["report"]["class_names"]["positive"] == "ill"
    assert pardal.json("predict", "result.h5", "test.h5ad", *options[:2], ranks=2)["accuracy"] == 1
    pardal.refuses("solve", "three.h5ad", *options, saying="three or more")
