"""The converter and the command take the same target from a table, or both refuse it."""

import numpy as np
import pytest
from converting import converted, refusal, write_text
from running import random_problem

A = random_problem(12, 5)[0]
Y = np.random.default_rng(0).integers(1001, 9999, 12).astype(float)
GAP = np.where(np.arange(12) == 3, np.nan, Y)
NUMBERS = [str(1001 + 3 * k) for k in range(12)]
NAMES = [
    f"{first} {last}" for first in ("Ann", "Bo", "Cy") for last in ("Lee", "Kim", "Roy", "Orr")
]


def table(header, row, ids=NUMBERS, **third):
    """The samples in reverse. `row` may use id, y, its thousands t, the rest r, and a small s."""
    fields = [
        {"id": each, "y": int(y), "t": int(y) // 1000, "r": f"{int(y) % 1000:03}", "s": k % 3}
        for k, (each, y) in enumerate(zip(ids, Y, strict=True))
    ]
    fields[3] |= third
    return ids, header + "".join(row.format(**each) + "\n" for each in reversed(fields))


READ = {
    "numeric IDs in the second column": (table("age,f.eid,y\n", "5{s},{id},{y}"), ":y", Y),
    "numeric IDs under any heading": (table("y,age,who\n", "{y},5{s},{id}"), ":y", Y),
    "a blank groups thousands": (table("id,y\n", "{id},{t} {r}"), ":y", Y),
    "a dash is missing": (table("id,y\n", "{id},{y}", y="\u2013"), ":y", GAP),
    "R's integer NA": (table("id,y\n", "{id},{y}", y=-(2**31)), ":y", GAP),
    "commas under semicolons": (table("id;y\n", "{id};{t},{r}"), ":y", Y / 1000),
    "another column shows the mark": (table("id\ta\ty\n", "{id}\t0.5\t{t},{r}"), ":y", Y),
    "units under the header": (table("id,a,y\n,kg,mm\n", "{id},{s},{y}"), ":y", Y),
    "a year as the heading": (table("who,2019,2020\n", "{id},{s},{y}", NAMES), ":2020", Y),
    "names under a title": (table("My study\n", "{id}|{y}", NAMES), "", Y),
    "blanks and tabs": (table("FID IID\ty\n", "f {id}\t{y}", y="NONE"), ":y", GAP),
    "no last heading": (table("FID IID y\n", "f {id} {y} 0.5"), ":y", Y),
    "Oxford": (table("ID_1 ID_2 missing y\n0 0 0 P\n", "f{s} {id} 0 {y}"), ":y", Y),
    "FID_IID": (([f"f_{each}" for each in NUMBERS], table("FID IID y\n", "f {id} {y}")[1]), "", Y),
}
REFUSED = {
    "points beside a whole number": (
        (NUMBERS, table("id;y\n", "{id};{t}.{r}", t=0, r=987)[1].replace("0.987", "987")),
        "group thousands",
    ),
    "quoted commas": (table("id,y\n", '{id},"{t},{r}"'), "group thousands"),
    "a list of samples": (table("", "{id} {id}"), "a list of samples"),
    "a repeated ID": (table("id,y\n", "{id},{y}", id=NUMBERS[0]), "is repeated"),
}


def save(ids, text):
    rows = (",".join([each, *map(repr, row)]) for each, row in zip(ids, A.tolist(), strict=True))
    converted(write_text("X.csv", "\n".join(["id,a,b2,c,d,e", *rows])), "--no-target")
    return write_text("t.txt", text)


@pytest.mark.parametrize("kind", READ)
def test_both_read_the_right_values(pardal, kind):
    saved, column, b = READ[kind]
    target, kept = ["--target", save(*saved) + column, "--drop-missing"], ~np.isnan(b)
    top = pardal.json("solve", "out.h5", *target, "--lambda-ratio", 1)["lambda_max"]
    assert top == pytest.approx(np.abs(A[kept].T @ b[kept]).max(), rel=1e-6)
    np.testing.assert_allclose(converted("X.csv", *target).b, b[kept], rtol=1e-14)


@pytest.mark.parametrize("kind", REFUSED)
def test_both_refuse_by_the_cause(pardal, kind):
    saved, words = REFUSED[kind]
    pardal.refuses("solve", "out.h5", "--target", save(*saved), "--lambda", 1, saying=words)
    assert words in refusal("X.csv", "--target", "t.txt")
