"""pardal-convert."""

import bz2
import gzip
import lzma
import os
from pathlib import Path

import numpy as np
import pytest
from converting import convert
from judge import Model
from running import read_file, run_tool, write_file
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file
from writers import A, B

pytestmark = pytest.mark.usefixtures("pardal")

TABLE = "größe,x2,y\n1.5,-2,0.25\n3,4e-1,1\n5.25,6,-7\n0,8,2.5\n"
ROWS = TABLE.splitlines()
VALUES = np.array([[1.5, -2, 0.25], [3, 0.4, 1], [5.25, 6, -7], [0, 8, 2.5]])
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")


def with_labels(header, label):
    return "\n".join([header + ROWS[0], *(f"{label}{k},{row}" for k, row in enumerate(ROWS[1:]))])


SAVED = {
    "plain": TABLE.encode(),
    "byte order mark": TABLE.encode("utf-8-sig"),
    "windows": TABLE.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TABLE.replace("\n", "\r").encode(),
    "utf-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": TABLE.encode("utf-16-le"),
    "decimal commas": EUROPEAN.encode(),
    "decimal commas with tabs": EUROPEAN.replace(";", "\t").encode(),
    "quoted decimal commas": "".join(
        '"' + row.replace(";", '","') + '"\n' for row in EUROPEAN.splitlines()
    ).encode(),
    "excel's sep line": f"sep=;\n{EUROPEAN}".encode(),
    "spaces": TABLE.replace(",", "   ").encode(),
    "title": f"Trial 7,,\nexported today\n\n{TABLE}".encode(),
    "title with a comma": f"Trial 7, second run\n{TABLE}".encode(),
    "comment": f"# made by hand\n{TABLE}".encode(),
    "empty rows": TABLE.replace("\n", "\n\n,,\n").encode(),
    "trailing delimiters": TABLE.replace("\n", ",\n").encode(),
    "text ids": with_labels("patient,", "P").encode(),
    "numeric ids": with_labels("ID,", "10").encode(),
    "pandas index": with_labels(",", "").encode(),
    "r row names": with_labels("", "").encode(),
    "features in rows": (
        "gene,s1,s2,s3,s4\ngröße,1.5,3,5.25,0\ny,.25,1,-7,2.5\nx2,-2,.4,6,8"
    ).encode(),
    "two files joined": TABLE.replace("5.25", f"{ROWS[0]}\n5.25").encode(),
    "numpy's header": f"# {TABLE}".replace(",", " ").encode(),
    "a margin": "".join(f",,{row}\n" for row in ROWS).encode(),
    "gzip": gzip.compress(TABLE.encode()),
    "bzip2": bz2.compress(TABLE.encode()),
    "xz": lzma.compress(TABLE.encode()),
    "units under the header": TABLE.replace("y\n", "y\ncm,kg,mmol/l\n").encode(),
    "groups over the header": ("Inputs,,Output\n" + TABLE).encode(),
}


@pytest.mark.parametrize("style", SAVED)
def test_csv_as_people_save_it(style):
    Path("in.csv").write_bytes(SAVED[style])
    code, messages = convert("in.csv")
    assert code == 0, messages
    out = read_file("out.h5")
    assert np.array_equal(out["A"].T, VALUES[:, :2])
    assert np.array_equal(out["b"], VALUES[:, 2])
    assert [name.decode() for name in out["names"]] == ["größe", "x2"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (ROWS[0], "no rows"),
        (TABLE.replace("4e-1", "NA"), "line 3, column 2 (x2) is missing"),
        (TABLE.replace("4e-1", "1_0"), "line 3, column 2 (x2) holds '1_0'"),
        (TABLE.replace("-7", ""), "line 4, column 3 (y) is missing"),
        (TABLE.replace("5.25,", ""), "line 4 of in.csv has 2 cell"),
        (TABLE.replace("1.5,-2,", ""), "line 2 of in.csv has 1 cell"),
        (TABLE + "1,2,3,4\n", "line 6 of in.csv has 4 cell"),
        (TABLE.replace("\n3,", '\n"3,').replace("\n0,", '\n0",'), "takes in other rows"),
        (with_labels("id,", "P") + "\nTotal,1,2,3", "'Total' row"),
        (TABLE.replace(",y", ",z"), "--target"),
        (TABLE.replace("x2", "b"), "choose with --target"),
        ("a\ty\n1,234\t1\n5,678\t2\n", "--decimal"),
        (EUROPEAN.replace("5,25", "1.234"), "holds '1.234'"),
        ("a;y\n1.234;1\n987;2\n", "a decimal one or group thousands"),
    ],
    ids=range(15),
)
def test_a_faulty_table_gets_its_cause_named(text, words):
    Path("in.csv").write_text(text)
    Path("out.h5").write_text("earlier")
    code, messages = convert("in.csv")
    assert code == 2 and words in messages
    assert Path("out.h5").read_text() == "earlier" and len(list(Path().iterdir())) == 2


def test_choosing_the_target_and_dropping_columns():
    Path("in.csv").write_text("a,site,state,c\n1,x,ill,2\n3,y,well,4\n5,z,ill,6\n")
    assert convert("in.csv", "--target", "state", "--drop", "site")[0] == 0
    out = read_file("out.h5")
    assert out["A"].T.tolist() == [[1, 2], [3, 4], [5, 6]] and out["b"].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "source",
    [
        "csv",
        "csv by rows",
        "npy",
        "fortran npy",
        "npz",
        "sparse npz",
        "mat",
        "sparse mat",
        "libsvm",
    ],
)
def test_every_format_gives_the_same_fit(pardal, source):
    np.save("b.npy", B)
    np.savetxt("b.txt", B)
    with open("in", "wb") as file:
        extra = {
            "csv": lambda: np.savetxt(file, np.c_[A, B], delimiter=",") or ["--target", "last"],
            "csv by rows": lambda: np.savetxt(file, A.T) or ["--target", "b.txt"],
            "npy": lambda: np.save(file, np.int16(A.T)) or ["--target", "b.txt"],
            "fortran npy": lambda: np.save(file, np.asfortranarray(A)) or ["--target", "b.npy"],
            "npz": lambda: np.savez_compressed(file, X=A, y=B, w=np.ones(26)),
            "sparse npz": lambda: (
                sparse.save_npz(file, sparse.csr_matrix(A)) or ["--target", "b.npy"]
            ),
            "mat": lambda: io.savemat(file, {"Phi": A, "obs": B, "lam": 2}),
            "sparse mat": lambda: io.savemat(file, {"A": sparse.csc_matrix(A), "b": B}),
            "libsvm": lambda: dump_svmlight_file(A, B, file, zero_based=False),
        }[source]()
    code, messages = convert("in", *(extra or []))
    assert code == 0, messages
    Model(A, B).check(pardal.fit("solve", "out.h5", "--lambda", 2))


def test_bad_arrays_are_refused():
    np.save("b.npy", B)
    for array, words in (
        (A.astype("S3"), "text"),
        (A[:5], "9 entries"),
        (A[None], "2-D"),
        (A * np.nan, "NaN"),
    ):
        np.save("a.npy", array)
        code, messages = convert("a.npy", "--target", "b.npy")
        assert code == 2 and words in messages
    Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:-8])
    assert "truncated" in convert("a.npy", "--target", "b.npy")[1]
    assert "HDF5 already" in convert(write_file("done.h5", A=A))[1]


def test_the_script_runs_as_pardal_suggests():
    Path("table.csv").write_text(TABLE)
    assert "4 samples x 2 features" in run_tool("convert", "table.csv", "-o", "problem.h5").stdout
    assert "is an input" in run_tool("convert", "table.csv", "-o", "table.csv", code=2).stderr


@pytest.mark.parametrize(
    ("text", "mark"), [("a\ty\n1,234\t1\n987\t2\n", "."), ("a;y\n1.234;1\n987;2\n", ",")]
)
def test_a_stated_decimal_mark_settles_grouped_thousands(text, mark):
    Path("in.csv").write_text(text)
    assert convert("in.csv", "--decimal", mark)[0] == 0
    assert read_file("out.h5")["A"].tolist() == [[1234, 987]]


def test_the_options_that_describe_a_table():
    Path("in.txt").write_bytes("1:2:3\nжди:y\n1,5:2\n3:4\n".encode("cp1251"))
    options = ["--format", "csv", "--encoding", "cp1251", "--delimiter", ":", "--skip-lines", 1]
    assert convert("in.txt", *options, "--header", "yes", "--dtype", "float32")[0] == 0
    out = read_file("out.h5")
    assert out["A"].tolist() == [[1.5, 3]] and out["A"].dtype == np.float32
    assert out["names"][0].decode() == "жди"


def test_a_delimiter_outside_ascii():
    Path("in.csv").write_bytes(TABLE.replace(",", "§").encode("cp1252"))
    assert convert("in.csv", "--delimiter", "§")[0] == 0
    assert np.array_equal(read_file("out.h5")["A"].T, VALUES[:, :2])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_of_many_pieces(monkeypatch, encoding):
    monkeypatch.setattr("pardal._tools.reader.PIECE_BYTES", 501)
    rows = [f'"Zoë {k}";{k},5;{k % 7}\r\n\r\n' for k in range(1500)]
    Path("in.csv").write_bytes("".join(["id;a;y\r\n", *rows]).encode(encoding))
    assert convert("in.csv")[0] == 0
    out = read_file("out.h5")
    assert np.array_equal(out["A"][0], np.arange(1500) + 0.5)
    assert np.array_equal(out["b"], np.arange(1500) % 7)
    Path("in.csv").write_bytes("".join(["id;a;y\r\n", *rows, "z;lost;1"]).encode(encoding))
    assert "line 3002, column 2 (a) holds 'lost'" in convert("in.csv")[1]


def test_the_file_is_synced_before_its_rename_and_the_folder_after(monkeypatch):
    synced = []

    def record(descriptor):
        synced.append((os.fstat(descriptor).st_ino, Path("out.h5").exists()))

    monkeypatch.setattr(os, "fsync", record)
    Path("in.csv").write_text(TABLE)
    assert convert("in.csv")[0] == 0
    assert synced == [(Path("out.h5").stat().st_ino, False), (Path().stat().st_ino, True)]
