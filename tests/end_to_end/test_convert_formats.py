"""pardal-convert: the formats of genetics, expression studies and spreadsheets."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from converting import converted, refusal, write_text
from judge import Model
from openpyxl import Workbook
from scipy import io, sparse

pytestmark = pytest.mark.usefixtures("pardal")

RAW = """FID IID PAT MAT SEX PHENOTYPE rs1_A rs2_C
1 701 0 0 1 2 0 1
1 702 0 0 2 1 2 NA
2 701 701 702 1 0 1 1
3 704 0 0 2 -9 2 2
4 705 0 0 2 2 1 0
"""
GCT_2 = "#1.2\n2\t3\nName\tDescription\ta\tb\tc\n7157\tna\t1.5\t2\t3\n672\tBRCA1\t4\t5\t6.5\n"
GCT_3 = (
    "#1.3\n2\t3\t2\t2\nid\tsymbol\trank\ta\tb\tc\ndose\t-666\t-666\t1\t10\t100\n"
    "state\tna\tna\till\twell\t-666\n7157\tTP53\t1\t1.5\t2\t3\n672\tBRCA1\t2\t4\t5\t6.5\n"
)
GEO_TABLE = '"ID_REF"\t"a"\t"b"\t"c"\n7157\t1.5\t2\t3\n672\t4\t5\t6.5\n!series_matrix_table_end\n'
GEO = (
    '!Series_title\t"Growth of 5" roots"\n\n!Sample_title\t"one"\t"two"\t"three"\n'
    '!Sample_characteristics_ch1\t"dose: 1"\t"sex: F"\t"dose: 100"\n'
    '!Sample_characteristics_ch1\t"sex: M"\t"dose: 10"\t"sex: F"\n'
    f"!series_matrix_table_begin\n{GEO_TABLE}"
)
EXPRESSION = [[1.5, 4], [2, 5], [3, 6.5]]
CLS = "3 2 1\n# well ill\n0 1 1\n"


def test_a_plink_table(pardal):
    out = converted(write_text("g.raw", RAW))
    assert out.a.tolist() == [[0, 1], [2, 0.5], [1, 0]] and out.b.tolist() == [2, 1, 2]
    assert out.names == ["rs1_A", "rs2_C"]
    assert (out.family_ids, out.sample_ids) == (["1", "1", "4"], ["701", "702", "705"])
    Model(out.a, out.b).check(pardal.fit("solve", "out.h5", "--lambda", 0.1))
    assert converted("g.raw", "--not-missing", 0).b.tolist() == [2, 1, 0, 2]
    assert "rs2_C" in refusal("g.raw", "--impute", "none")
    write_text("g.fam", "4 705 0 0 2 0\n2 701 0 0 1 1\n1 701 0 0 1 0\n")
    out = converted("g.raw", "--target", "g.fam", "--keep", "SEX")
    assert out.a.tolist() == [[1, 0, 1], [1, 1, 1], [2, 1, 0]] and out.b.tolist() == [0, 1, 0]


@pytest.mark.parametrize("text", [GCT_2, GCT_3, GEO, GEO_TABLE], ids=["1.2", "1.3", "GEO", "cut"])
def test_expression_files_are_genes_by_samples(text):
    Path("in.gz").write_bytes(gzip.compress(text.encode()))
    out = converted("in.gz", "--no-target")
    assert out.a.tolist() == EXPRESSION
    assert (out.names, out.sample_ids) == (["7157", "672"], ["a", "b", "c"])
    out = converted("in.gz", "--target", write_text("y.csv", "id,y\nc,3\na,1\nb,2\n"))
    assert out.a.tolist() == EXPRESSION and out.b.tolist() == [1, 2, 3]


def test_targets_of_expression_files():
    for text in (GCT_3, GEO):
        assert converted(write_text("in", text), "--target", "dose").b.tolist() == [1, 10, 100]
        assert "dose" in refusal("in")
    assert "is missing" in refusal(write_text("in", GCT_3), "--target", "state")
    out = converted("in", "--target", write_text("in.cls", CLS))
    assert [out.classes[int(k)] for k in out.b] == ["well", "ill", "ill"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GEO.removesuffix("!series_matrix_table_end\n"), "cut short"),
        (GEO + "9\t1\t2\t3\n", "outside the table"),
        (GEO.replace("7157\t1.5\t2\t3\n672\t4\t5\t6.5\n", ""), "supplementary"),
        (GCT_2.replace("2\t3\nName", "3\t3\nName"), "has 2 rows"),
        (GCT_2.replace("2\t3\nName", "2\t4\nName"), "names 3 samples"),
        ("^DATABASE = Geo\n!Series_title = x\n", "SOFT"),
        ("##fileformat=VCFv4.2\n", "plink2"),
    ],
    ids=range(7),
)
def test_files_that_are_not_whole_or_are_something_else(text, words):
    assert words in refusal(write_text("in", text), "--no-target")


@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market(pardal, dense):
    a, b = np.random.default_rng(0).poisson(0.6, (9, 14)), np.arange(9.0)
    io.mmwrite("a.mtx", a.T if dense else sparse.coo_matrix(a.T))
    np.save("b.npy", b)
    assert np.array_equal(converted("a.mtx", "--target", "b.npy").a, a)
    result = pardal.fit("solve", "out.h5", "--lambda", 1, ranks=3)
    Model(a, b).check(result)
    assert result["report"]["matrix_kind"] == ("int8" if dense else "sparse")


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric"])
def test_mirrored_matrix_market(symmetry, dense):
    half = np.arange(16).reshape(4, 4) ** 2 / 2
    a = half + half.T if symmetry == "symmetric" else half - half.T
    io.mmwrite("a.mtx", a if dense else sparse.coo_matrix(a), symmetry=symmetry)
    assert np.array_equal(converted("a.mtx", "--no-target").a, a)


@pytest.mark.parametrize(
    ("last", "words"),
    [("", "has 1 entries"), ("2 2 NA", "is missing"), ("2 2 1,5", "'1,5'"), ("2 3 1", "exceeds")],
)
def test_a_faulty_matrix_market_file(last, words):
    text = f"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n{last}"
    assert words in refusal(write_text("a.mtx", text), "--no-target")


def test_cell_ranger_names_its_matrix_in_other_files():
    io.mmwrite("matrix.mtx", sparse.coo_matrix([[1, 0], [2, 300]]))
    write_text("features.tsv", "E1\tTP53\tGene Expression\nE2\tMYC\tGene Expression\n")
    write_text("barcodes.tsv", "AC-1\nGT-1\n")
    out = converted("matrix.mtx", "--target", write_text("y.csv", "cell,y\nGT-1,5\nAC-1,4\n"))
    assert (out.a.tolist(), out.b.tolist()) == ([[1, 2], [0, 300]], [4, 5])
    assert out.names == ["TP53", "MYC"]
    Path("alias").symlink_to("barcodes.tsv")
    for output in ("features.tsv", "alias", "y.csv", "matrix.mtx"):
        assert "is an input" in refusal("matrix.mtx", "--target", "y.csv:y", output=output)


def test_a_zipped_table():
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study/table.csv", "a,y\n1.5,2\n3,4\n")
        archive.writestr("__MACOSX/study/._table.csv", b"\0\5")
    assert converted("in.zip").a.tolist() == [[1.5], [3]]
    with zipfile.ZipFile("in.zip", "a") as archive:
        archive.writestr("other.csv", "a,y\n1,2\n")
    assert "other.csv" in refusal("in.zip")


def write_workbook(**sheets):
    book = Workbook()
    book.active.append(["Notes on the trial"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def test_a_workbook():
    rows = [["Trial 7"], [], [None, "id", "a", "b2", "y"]]
    rows += [[None, 7, 0.1, "2,5", True], [None, 12, 1 / 3, 4, False], [None, 30, -2, 6, True]]
    book = write_workbook(data=rows)
    book["data"]["B4"].number_format = "000"
    book.save("in.xlsx")
    out = converted("in.xlsx")
    assert out.a.tolist() == [[0.1, 2.5], [1 / 3, 4], [-2, 6]] and out.b.tolist() == [1, 0, 1]
    assert (out.sample_ids, out.names) == (["007", "12", "30"], ["a", "b2"])
    book["data"]["C5"] = "3.260"  # text, beside a decimal comma
    book.save("in.xlsx")
    assert "--decimal" in refusal("in.xlsx")
    assert converted("in.xlsx", "--decimal", ",").a[:, 0].tolist() == [0.1, 3260, -2]
    book["data"]["C5"] = "=1/3"  # a formula that was never calculated
    book.save("in.xlsx")
    assert "line 5, column 3 (a) is missing" in refusal("in.xlsx")


def test_a_workbook_with_the_target_on_another_sheet():
    x, y = [["id", "a"], ["p", 1], ["q", 2]], [["id", "age"], ["q", 50], ["p", 40]]
    write_workbook(x=x, y=y).save("in.xlsx")
    assert "--sheet" in refusal("in.xlsx")
    out = converted("in.xlsx", "--sheet", "x", "--target", "in.xlsx:age", "--target-sheet", "y")
    assert out.b.tolist() == [40, 50]
