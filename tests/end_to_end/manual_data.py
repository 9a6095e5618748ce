"""The manual's pages, and small files under the names that its examples use."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from running import ROOT, random_problem, write_file
from scipy import sparse

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.S | re.M)
M, N = 60, 26


def blocks(page, language):
    return [code for kind, code in FENCE.findall((ROOT / page).read_text()) if kind == language]


def write_examples(pardal):
    """Into the current folder."""
    a, b = random_problem(M, N)
    ids, names = [f"id{i + 1}" for i in range(M)], [f"gene{j}" for j in range(N)]
    random = np.random.default_rng(0)
    samples = pd.DataFrame({"FID": ids, "IID": ids, "sugar": b, "status": 1 + (b > 0)})
    samples[["height", "weight", "ldl", "age", "PC1", "log_years"]] = random.random((M, 6))
    samples[["sex", "count"]] = 1 + random.integers(2, size=(M, 2))
    for name in "pheno.txt", "covar.txt", "visits.txt":
        samples.to_csv(name, sep=" ", index=False)
    samples[["IID", "age"]].to_csv("cells.csv", index=False)
    traits = {"status": np.resize(["case", "control", "tumour"], M), "centre": np.arange(M) % 4}
    pd.DataFrame({"id": ids} | traits).to_csv("traits.csv", index=False)
    for name in "study.bed", "other.bed":
        pardal("generate", "--kind", "cohort", "-m", M, "-n", 200, "-o", name)

    for name in "data", "problem", "wide", "cohort", "chunked":
        write_file(f"{name}.h5", A=a, b=b, sample_ids=np.bytes_(ids))
    write_file("new.h5", A=a)
    for rank, block in enumerate(np.split(a, 2, axis=1)):
        write_file(f"rank{rank}.h5", A=block, b=None if rank else b)
    pardal("path", "data.h5", "-o", "path.h5")
    np.save("A.npy", a)
    np.save("b.npy", b)

    frame = pd.DataFrame(a, pd.Index(ids, name="id"), names)
    frame.to_csv("new.csv")
    frame.assign(age=b, site="here").to_csv("table.csv")
    frame.assign(sugar=b).to_hdf("frame.h5", key="frame")
    genes = frame.T.rename_axis("Name")
    genes.insert(0, "Description", "na")
    Path("genes.gct").write_text(f"#1.2\n{N}\t{M}\n" + genes.to_csv(sep="\t"))
    counts = sparse.csc_matrix(random.poisson(1, (N, M)))
    with h5py.File("filtered.h5", "w") as file:
        matrix = file.create_group("matrix")
        matrix.update(data=counts.data, indices=counts.indices, indptr=counts.indptr, shape=[N, M])
        matrix.update({"barcodes": np.bytes_(ids), "features/name": np.bytes_(names)})
    with h5py.File("cells.h5ad", "w") as file:
        file.update({"X": a, "obs/age": b})
        file["X"].attrs["encoding-type"], file["obs"].attrs["encoding-type"] = "array", "dataframe"
    shutil.copytree(ROOT / "inputs", "inputs")
