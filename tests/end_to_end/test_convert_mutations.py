"""Damaged inputs give a sound problem file or one message, and never a traceback."""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
from converting import convert, read_problem, write_text
from test_convert_formats import CLS, GCT_2, GCT_3, GEO, RAW, write_workbook

pytestmark = pytest.mark.usefixtures("pardal")

TRIALS = int(os.environ.get("PARDAL_MUTATIONS", "60"))
TABLE = 'Trial 7\nid,"a, left",b2,y\nunit,cm,kg,\na,1.5,-2,ill\nb,3,4e-1,well\nc,5,6,ill\n'
NUMBERS = "n;a;y\n" + "".join(f"{k};{k % 3},5;{k % 2}\n" for k in range(9))
MTX = "%%MatrixMarket matrix coordinate real general\n3 2 3\n1 1 1.5\n2 2 4\n3 1 -2\n"
CASES = {
    "table": (TABLE, ["in", "--impute", "mean", "--drop-missing"]),
    "numbers": (NUMBERS, ["in"]),
    "by rows": ("gene\ta\tb\tc\ng1\t1\t2\t3\ny\t4\t5\t6\ng2\t7\t8\t9\n", ["in"]),
    "target": (TABLE, ["x.gct", "--target", "in:y", "--drop-missing"]),
    "vector": ("1,5\n2,5\n3\n", ["x.gct", "--target", "in", "--target-decimal", ","]),
    "cls": (CLS, ["x.gct", "--target", "in.cls"]),
    "raw": (RAW, ["in"]),
    "gct": (GCT_3, ["in", "--target", "dose"]),
    "geo": (GEO, ["in", "--target", "dose"]),
    "mtx": (MTX, ["in", "--no-target"]),
    "workbook": (TABLE.replace(", ", " "), ["in", "--impute", "mean"]),
}
PIECES = [*',;\t\n\r "#.:-!', "", "NA", "1e999", "0", "\0", "\xff", "²", "id", "y", "1,2", "\n\n"]


def mutated(text, generator):
    for _ in range(generator.randint(1, 3)):
        parts = re.split(generator.choice(["", r"(?<=\n)", r"\b"]), text)
        k, other = (generator.randrange(len(parts)) for _ in range(2))
        start, end, middle = generator.choice(
            [(k, k + 1, generator.choice(PIECES))] * 4
            + [(k, k, generator.choice(PIECES)), (k, k, parts[other]), (k, k + 1, "")] * 2
            + [(k, len(parts), "")]
        )
        text = "".join([*parts[:start], middle, *parts[end:]])
    return text


def save(case, text):
    if case == "workbook":
        lines = re.sub("[\0-\x08]", "", text).splitlines()
        write_workbook(data=[line.split(",") for line in lines]).save("in")
    else:
        Path("in.cls" if case == "cls" else "in").write_bytes(text.encode("latin-1"))


@pytest.mark.parametrize("case", CASES)
def test_mutated_inputs(case):
    (original, arguments), generator, codes = CASES[case], random.Random(case), set()
    write_text("x.gct", GCT_2)
    for trial in range(TRIALS):
        text = mutated(original, generator) if trial else original
        save(case, text)
        print(repr(text))
        code, messages = convert(*arguments)
        codes.add(code)
        assert messages.count("pardal-convert: error") == (code != 0)
        assert Path("out.h5").exists() == (code == 0) and not list(Path().glob(".pardal-*"))
        if code == 0:
            out = read_problem()
            m, n = out.a.shape
            assert np.isfinite(out.a).all() and len(out.names or range(n)) == n
            assert out.b is None or (np.isfinite(out.b).all() and len(out.b) == m)
            assert len(out.sample_ids or range(m)) == m
            Path("out.h5").unlink()
    assert codes == {0, 2}
