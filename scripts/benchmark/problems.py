"""Making the benchmark's problem files."""

import gzip
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmark.program import Pardal
from benchmark.published import PUBLISHED
from benchmark.simulated import SIMULATED
from benchmark.storage import Array, write_problem

# Each real data set's lambda over lambda_max.
REAL_DATA = {"diabetes8": 1e-3, "all-age": 1e-2, "gasoline": 1e-4, "golub": 1e-2}
MOUSE_FILES = "/usr/share/doc/gemma/example/mouse_hs1940"
MOUSE_TRAITS = {"mice": 5, "mice-in-fives": 5, "mice-binary": 8}  # columns of the .fam file, from 0


def export_from_r(name: str) -> tuple[Array, Array, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        script = Path(__file__).with_name("export_data.R")
        subprocess.run(["Rscript", str(script), name, str(path)], check=True)
        values = np.fromfile(path)
        names = path.with_suffix(".names").read_text().splitlines()
    m, n = values[:2].astype(int)
    return values[2:-m].reshape(n, m).T, values[-m:], names


def real_data(name: str) -> tuple[Array, Array]:
    if name != "diabetes8":
        a, b, _ = export_from_r(name)
        return a - a.mean(axis=0), b - b.mean()
    from sklearn.datasets import load_diabetes
    from sklearn.preprocessing import PolynomialFeatures, minmax_scale

    raw, b = load_diabetes(return_X_y=True, scaled=False)
    return PolynomialFeatures(8).fit_transform(minmax_scale(raw, (-1, 1))), b


def problem_of_real_data(path: Path, name: str) -> None:
    a, b = real_data(name)
    write_problem(path, a, b, REAL_DATA[name] * np.abs(b @ a).max())


def mice(trait: int) -> tuple[Array, Array]:
    """The allele counts of the mice whose trait is known. The files lack no genotype."""
    b = np.genfromtxt(f"{MOUSE_FILES}.fam.gz", usecols=[trait])
    with gzip.open(f"{MOUSE_FILES}.bed.gz") as bed:
        packed = np.frombuffer(bed.read(), np.uint8, offset=3).reshape(-1, (len(b) + 3) // 4)
    known = np.flatnonzero(np.isfinite(b))
    codes = (packed[:, known // 4] >> 2 * (known % 4)) & 3
    return np.array([2, np.nan, 1, 0])[codes].T, b[known]


def generate(pardal: Pardal, name: str, path: Path) -> None:
    kind, m, n, *dtype = name.split("-")
    sizes = ["-m", m, "-n", n, *(["--dtype", *dtype] if dtype else [])]
    pardal.finish("generate", "--kind", kind, *sizes, "--seed", 1, "-o", path)


def problem_file(pardal: Pardal, name: str) -> Path:
    """Makes the file if need be. `name` is a real data set, or KIND-M-N with an optional -DTYPE."""
    path = pardal.folder / f"{name}.h5"
    if path.exists():
        return path
    if name in REAL_DATA:
        problem_of_real_data(path, name)
    elif name in MOUSE_TRAITS:
        a, b = mice(MOUSE_TRAITS[name])
        # Groups have equal sizes here, which leaves out the last variant.
        write_problem(path, a[:, :-1] if name == "mice-in-fives" else a, b)
    elif name in PUBLISHED:
        datasets = PUBLISHED[name]()
        write_problem(path, datasets["a"], datasets["b"], event=datasets.get("event"))
    else:
        kind, m, n = name.split("-")[:3]
        if kind in SIMULATED:
            write_problem(path, *SIMULATED[kind](int(m), int(n)))
        else:
            generate(pardal, name, path)
    return path


def fileset(pardal: Pardal, name: str) -> Path:
    """A cohort as PLINK files, with the numbers of its problem file."""
    path = pardal.folder / f"{name}.bed"
    if not path.exists():
        generate(pardal, name, path)
    return path
