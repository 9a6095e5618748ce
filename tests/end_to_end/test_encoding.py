"""What pardal writes is UTF-8, whatever came in; only plink2's score file keeps a .bim's bytes."""

import io
import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from filesets import Fileset, plink
from package import pardal as package  # noqa: F401
from running import TIMEOUT, read_file, write_file

from pardal._tools.plot_source import Point

RAW = [b"caf\xe9", "größe".encode(), b"\x80 5%41\x81", "é".encode() + b"\xe9"]
NAMES = ["café", "größe", "€ 5%41\x81", "éé"]


def texts_of(path):
    """Every text of the file, decoded strictly."""
    found = {}

    def take(name, item):
        found.update({f"{name}@{k}": v.encode() for k, v in item.attrs.items() if type(v) is str})
        if isinstance(item, h5py.Dataset) and h5py.check_string_dtype(item.dtype):
            found[name] = list(item.asstr("utf-8")[()])

    with h5py.File(path) as file:
        take("", file)
        file.visititems(take)
    return found


def as_an_older_release_wrote(path, name, texts):
    with h5py.File(path, "r+") as file:
        del file["original_bytes"]
        file[name][:] = np.array(texts, object)


def test_every_output_is_utf8(pardal):
    a = np.random.default_rng(0).standard_normal((20, 4))
    ids = np.array([*RAW, *(b"s%d" % i for i in range(16))])
    write_file("data.h5", A=a, names=np.array(RAW), sample_ids=ids)
    table = os.fsdecode(b"m\xe4rz.h5")
    site = np.array([RAW[0], RAW[2]] * 10)
    write_file(table, b=a @ [4, 3, 2, 1], site=site, sample_ids=ids)
    covariates = ["--covariates", f"{table}:/site"]
    pardal("path", "data.h5", "--target", f"{table}:/b", *covariates, "-o", "fit.h5")
    assert texts_of("fit.h5")["path/support_names"] == NAMES
    assert "märz" in pardal.json("info", "fit.h5")["source"]["target"]
    pardal("verify", "data.h5", "fit.h5", ranks=2)  # which finds the table by its recorded path

    write_file(
        "new.h5", A=a[:, ::-1], sample_ids=ids, names=np.array([n.encode() for n in NAMES[::-1]])
    )
    predict = [
        "predict",
        "fit.h5",
        "new.h5",
        *covariates,
        "--lambda",
        read_file("fit.h5")["lambda"],
    ]
    pardal(*predict, "-o", "out.h5")
    assert texts_of("out.h5")["sample_ids"][:4] == NAMES
    for kind, separator in [("csv", ","), ("tsv", "\t")]:
        pardal(*predict, "--format", kind, "-o", "out.txt")
        found = pd.read_csv("out.txt", sep=separator)
        assert list(found.ID[:4]) == NAMES
        assert np.allclose(found.prediction, a @ [4, 3, 2, 1], atol=0.5)


def test_an_older_result_with_stray_bytes_is_shown_in_utf8(pardal):
    a = np.random.default_rng(0).standard_normal((20, 4))
    write_file("data.h5", A=a, b=a @ [4, 3, 2, 1], names=np.array(RAW))
    pardal("solve", "data.h5", "--lambda", 0.01, "-o", "fit.h5")
    as_an_older_release_wrote("fit.h5", "support_names", RAW)
    assert list(pd.read_csv(io.StringIO(pardal("info", "fit.h5", "--csv").stdout)).name) == NAMES
    assert [each["name"] for each in pardal.json("info", "fit.h5")["largest"]] == NAMES
    assert pardal.json("predict", "fit.h5", "data.h5")["mean_squared_error"] < 1e-3
    with h5py.File("fit.h5") as file:
        assert list(Point.shown(file).largest(2).values()) == NAMES[:2]


@pytest.mark.parametrize("is_older", [False, True])
def test_plink2_is_given_the_bytes_of_the_bim(pardal, is_older):
    study = Fileset.random(52, 4, missing=0)
    ids = [name.replace(b" ", b"_") for name in RAW]
    study.bim["id"] = [name.decode("latin-1") for name in ids]
    study.save("other")
    study.save()
    Path("study.bim").write_bytes(Path("study.bim").read_text("utf-8").encode("latin-1"))
    result = pardal.fit("solve", "study.bed", "--intercept", "--lambda", 0.01)
    names = [name.replace(" ", "_") for name in NAMES]
    assert texts_of("result.h5")["support_names"] == names
    if is_older:
        as_an_older_release_wrote("result.h5", "support_names", ids)
    with open("weights.txt", "wb") as weights:
        command = pardal.command("info", "result.h5", "--score", "--quiet")
        subprocess.run(command, stdout=weights, check=True, timeout=TIMEOUT)
    plink("2", "--bfile", "study", "--score", "weights.txt", "header", "cols=+scoresums")
    theirs = pd.read_csv("plink2.sscore", sep="\t").SCORE1_SUM
    assert np.allclose(theirs, study.calls @ result["w"], atol=1e-4)

    study.bim = study.bim.assign(id=names, position=0)
    done = pardal("predict", "result.h5", study.take([3, 2, 1, 0]).save("other"), "--json")
    assert json.loads(done.stdout)["variants"]["missing"] == 0
