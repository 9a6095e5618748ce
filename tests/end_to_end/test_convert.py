"""pardal-convert."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
from judge import Model
from running import ROOT, read_file, run_tool, write_file
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file
from writers import A, B

sys.path.insert(0, str(ROOT / "scripts"))
from pardal_tools.launch import run

TABLE = "größe,x2,y\n1.5,-2,0.25\n3,4e-1,1\n5.25,6,-7\n0,8,2.5\n"
ROWS = TABLE.splitlines()
VALUES = np.array([[1.5, -2, 0.25], [3, 0.4, 1], [5.25, 6, -7], [0, 8, 2.5]])
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")


@pytest.fixture
def convert(pardal, monkeypatch, capsys):
    """Runs the converter in this process, and returns its exit code and its messages."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["pardal-convert", *map(str, arguments), "-o", "out.h5"])
        return run("convert"), capsys.readouterr().err

    return call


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
    "gzip": gzip.compress(TABLE.encode()),
}


@pytest.mark.parametrize("style", SAVED)
def test_csv_as_people_save_it(convert, style):
    Path("in.csv").write_bytes(SAVED[style])
    code, messages = convert("in.csv")
    assert code == 0, messages
    out = read_file("out.h5")
    assert np.array_equal(out["A"].T if style == "features in rows" else out["A"], VALUES[:, :2])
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
        (TABLE.replace("5.25,", ""), "line 4 has 2 cells"),
        (TABLE.replace("1.5,-2,", ""), "line 2 has 1 cells"),
        (TABLE + "1,2,3,4\n", "line 6 has 4 cells"),
        (TABLE + TABLE, "line 6, column 1"),
        (with_labels("id,", "P") + "\nTotal,1,2,3", "'Total' row"),
        (TABLE.replace(",y", ",z"), "--target"),
        (TABLE.replace("x2", "b"), "choose with --target"),
        ("a\ty\n1,234\t1\n5,678\t2\n", "--decimal"),
        (EUROPEAN.replace("5,25", "1.234"), "holds '1.234'"),
    ],
    ids=range(14),
)
def test_a_faulty_table_gets_its_cause_named(convert, text, words):
    Path("in.csv").write_text(text)
    Path("out.h5").write_text("earlier")
    code, messages = convert("in.csv")
    assert code == 2 and words in messages
    assert Path("out.h5").read_text() == "earlier" and len(list(Path().iterdir())) == 2


def test_choosing_the_target_and_dropping_columns(convert):
    Path("in.csv").write_text("a,site,state,c\n1,x,ill,2\n3,y,well,4\n5,z,ill,6\n")
    assert convert("in.csv", "--target", "state", "--drop", "site")[0] == 0
    out = read_file("out.h5")
    assert out["A"].tolist() == [[1, 2], [3, 4], [5, 6]] and out["b"].tolist() == [0, 1, 0]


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
def test_every_format_gives_the_same_fit(pardal, convert, source):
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


def test_bad_arrays_are_refused(convert):
    np.save("b.npy", B)
    for array, words in (
        (A * 1j, "complex"),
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


@pytest.mark.usefixtures("pardal")
def test_the_script_runs_as_pardal_suggests():
    Path("table.csv").write_text(TABLE)
    assert "4 samples x 2 features" in run_tool("convert", "table.csv", "-o", "problem.h5").stdout
    assert "is an input" in run_tool("convert", "table.csv", "-o", "table.csv", code=2).stderr
