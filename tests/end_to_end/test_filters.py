"""--keep, --remove, --extract, --exclude, --maf and --geno, against plink2's subsets."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from dosages import linked_study, save_pgen
from filesets import Fileset, plink, write_table
from judge import Model
from package import pardal as package
from running import random_problem, read_file, write_file
from scipy import sparse

PATH = ["--intercept", "--standardize", "--num-lambdas", 6, "--lambda-min-ratio", 0.05]
FIT = ["--intercept", "--lambda-ratio", 0.1]
LISTS = ["keep", "remove", "extract", "exclude"]
FILTERS = [word for name in LISTS for word in (f"--{name}", f"{name}.txt")]
FILTERS += ["--maf", 0.1, "--geno", 0.15]


def write_lines(path, lines):
    Path(path).write_text("".join(f"{line}\n" for line in lines))
    return path


@pytest.mark.parametrize(
    ("ending", "storage", "ranks"),
    [("bed", "memory", 1), ("bed", "disk", 2), ("pgen", "memory", 3), ("bgen", "disk", 1)],
)
def test_filters_give_the_fit_of_plink2s_subset(pardal, ending, storage, ranks):
    study, random = linked_study(131, 150), np.random.default_rng(0)
    study.save() if ending == "bed" else save_pgen(study)
    source = ["--bfile" if ending == "bed" else "--pfile", "study"]
    if ending == "bgen":
        plink("2", *source, "--export", "bgen-1.3", "--out", "study")
        source = ["--bgen", "study.bgen", "ref-last", "--sample", "study.sample"]
    write_table("keep.txt", study.fam.sample(110, random_state=0)[["FID", "IID"]])
    write_table("remove.txt", study.fam[3::9])
    write_lines("extract.txt", [*random.permutation(study.bim.id)[:125], "rs0 elsewhere"])
    write_lines("exclude.txt", study.bim.id[::11])
    log = plink("2", *source, *FILTERS, "--nonfounders", "--make-pgen", "--out", "part").stdout
    expected = pardal.fit("path", "part.pgen", *PATH, "--tol", 1e-10)

    problem, options = f"study.{ending}", [*PATH, "--tol", 1e-10, "--storage", storage]
    result = pardal.fit("path", problem, *FILTERS, *options, ranks=ranks)
    dropped = result["report"]["filters"]
    assert (result["m"], result["n"]) == (expected["m"], 150)
    assert dropped["columns_kept"] == expected["n"] and all(dropped.values())
    assert f"--geno: {dropped['geno']} variant" in log
    assert f"{dropped['maf']} variants removed due to allele frequency" in log
    assert np.allclose(result["path/objective"], expected["path/objective"], rtol=1e-6)
    assert list(result["support_names"]) == [f"rs{j}".encode() for j in result["support"]]
    pardal("verify", problem, "result.h5", ranks=4 - ranks)
    pardal("path", problem, *FILTERS, *options, "--resume", "-o", "result.h5")

    pardal("predict", "result.h5", problem, *FILTERS[:4], "-o", "own.h5", ranks=ranks)
    pardal("predict", "result.h5", "part.pgen", "-o", "other.h5")
    own, other = read_file("own.h5"), read_file("other.h5")
    assert list(own["sample_ids"]) == list(other["sample_ids"])
    assert np.allclose(own["prediction"], other["prediction"], atol=1e-3)


def test_frequencies_on_x_and_y_are_plink2s(pardal):
    study = Fileset.random(60, 200, 0.1)
    study.bim["chromosome"] = np.repeat(["X", "Y"], 100)
    is_male = (study.fam.sex == 1).to_numpy()
    study.calls[is_male] = np.where(study.calls[is_male] == 1, 0, study.calls[is_male])
    study.calls[~is_male, 100:] = np.nan
    limits = ["--maf", 0.25, "--geno", 0.1]
    study.save()
    plink("2", "--bfile", "study", *limits, "--write-snplist")
    result = pardal.fit("solve", "study.bed", *limits, "--l1-ratio", 0, "--lambda", 1)
    kept = Path("plink2.snplist").read_text().split()
    assert [name.decode() for name in result["support_names"]] == kept and 20 < len(kept) < 180


@pytest.mark.parametrize("is_sparse", [False, True])
def test_lists_serve_any_problem_with_ids(pardal, is_sparse):
    a, b = random_problem(40, 30)
    a[abs(a) < 0.8] = 0
    ids, names = [f"cell {i}" for i in range(40)], [f"gene {j}" for j in range(30)]
    with h5py.File("cells.h5ad", "w") as file:
        file.attrs["encoding-type"] = "anndata"
        if is_sparse:
            stored = sparse.csr_matrix(a)
            file.update({f"X/{k}": getattr(stored, k) for k in ("data", "indices", "indptr")})
            file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": a.shape})
        else:
            file["X"] = a
        s, p, groups = 1.0 + np.arange(40) % 3, 1.0 + np.arange(30) % 2, np.arange(30) % 7
        file.update({"obs/_index": ids, "obs/b": b, "obs/s": s, "var/_index": names})
        file.update({"var/p": p, "var/g": groups})
        for frame in "obs", "var":
            file[frame].attrs.update({"_index": "_index", "encoding-type": "dataframe"})
    rows, columns = np.arange(40) % 4 > 0, np.arange(30) % 5 > 0
    options = [*FIT, "--target", "obs/b", "--sample-weights", "obs/s"]
    options += ["--remove", write_lines("remove.txt", ids[::4])]
    options += ["--exclude", write_lines("exclude.txt", names[::5])]
    for extra, settings in (
        (["--penalty-weights", "var/p"], {"p": p[columns]}),
        (["--groups", "var/g"], {"groups": groups[columns]}),
    ):
        result = pardal.fit("solve", "cells.h5ad", *options, *extra, ranks=3)
        assert not result["w"][~columns].any()
        w = result["w"][columns]
        model = Model(a[rows][:, columns], b[rows], s=s[rows], intercept=True, **settings)
        model.check(result | {"w": w, "support": np.flatnonzero(w)})
        pardal("verify", "cells.h5ad", "result.h5")


def test_penalty_weights_may_list_some_variants(pardal):
    study = Fileset.random(50, 40)
    write_table("p.txt", pd.DataFrame({"ID": ["rs7", "rs3"], "p": [0, 0.5]}), header=True)
    weights = np.ones(40)
    weights[[7, 3]] = 0, 0.5
    result = pardal.fit("solve", study.save(), *FIT, "--penalty-weights", "p.txt:p", ranks=2)
    study.model(intercept=True, p=weights).check(result)


def test_ranges_and_numbered_categories(pardal):
    study, random = Fileset.random(60, 20), np.random.default_rng(1)
    table = study.fam[["FID", "IID"]].assign(centre=np.arange(60) % 3, other=1)
    table[["PC1", "PC2", "PC3"]] = random.standard_normal((60, 3)).round(3)
    table["grade"] = np.arange(60) // 20
    write_table("t.txt", table, header=True)
    options = ["--covariates", "t.txt:centre,PC1-PC3", "--categorical", "centre"]
    options += ["--target", "t.txt:grade", "--zero-is-a-value"]
    result = pardal.fit("solve", study.save(), *FIT, *options, ranks=2)
    assert result["report"]["covariates"]["names"] == ["centre=1", "centre=2", "PC1", "PC2", "PC3"]
    columns = np.c_[table.centre == 1, table.centre == 2, table[["PC1", "PC2", "PC3"]]]
    study.model(table.grade, intercept=True, covariates=columns).check(result)
    pardal("verify", "study.bed", "result.h5")
    report = pardal.json("predict", "result.h5", "study.bed", *options[:2], *options[4:6])
    assert report["samples_dropped"] == 0
    assert pardal.json("solve", "study.bed", *FIT, "--targets", "t.txt:PC1-PC3")["num_targets"] == 3
    fit = ["solve", "study.bed", *FIT, "--covariates"]
    pardal.refuses(*fit, "t.txt:PC3-PC1", saying="swap them")
    pardal.refuses(*fit, "t.txt:PC1", "--categorical", "centre", saying="which is no covariate")


def test_filters_that_cannot_work_are_refused(pardal):
    fit = ["solve", Fileset.random(20, 10).save(), *FIT]
    write_lines("none.txt", ["x y"])
    pardal.refuses(*fit, "--keep", "none.txt", saying=["none of the 20 samples", "'x y'"], ranks=2)
    pardal.refuses(*fit, "--extract", "none.txt", saying="none of the 10 variants", ranks=2)
    pardal.refuses(*fit, "--keep", "lost.txt", saying="lost.txt")
    pardal.refuses(*fit, "--maf", 1, saying="give 0.01")
    pardal.refuses(*fit, "--remove", "none.txt", "-o", "none.txt", saying="is an input")
    assert "names none of the variants" in pardal(*fit, "--exclude", "none.txt").stderr
    a, b = random_problem()
    fit[1] = write_file("plain.h5", A=a, b=b)
    pardal.refuses(*fit, "--keep", "none.txt", saying="A's have none")
    pardal.refuses(*fit, "--extract", "none.txt", saying="--names")
    pardal.refuses(*fit, "--maf", 0.1, saying="counts alleles")


def test_estimators_take_dosages_and_filters(pardal):
    study = linked_study(40, 30)
    pgen, removed = save_pgen(study), write_table("remove.txt", study.fam[::5])
    model = package.Lasso(alpha=0.1).fit(pgen, remove=removed, maf=0.1)
    options = ["--lambda", 0.1, "--lambda-per-sample", "--remove", removed, "--maf", 0.1]
    result = pardal.fit("solve", pgen, "--intercept", *options)
    assert np.allclose(model.coef_, result["w"], atol=1e-3) and model.coef_.any()
    pardal("predict", "result.h5", pgen, "-o", "all.h5")
    assert np.allclose(model.predict(pgen), read_file("all.h5")["prediction"], atol=1e-2)
