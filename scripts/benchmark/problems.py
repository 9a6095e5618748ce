"""The benchmark's problem files. All store A as features by samples."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from benchmark.program import Pardal

Array = NDArray[Any]

# Each real data set's lambda over lambda_max.
REAL_DATA = {"diabetes8": 1e-3, "all-age": 1e-2, "gasoline": 1e-4, "golub": 1e-2}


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


def write_problem(path: Path, a: Array, b: Array, lam: float) -> None:
    partial = path.with_suffix(".part")
    with h5py.File(partial, "w") as file:
        file["A"] = a.T
        file["A"].attrs["layout"] = "features-by-samples"
        file["b"] = b
        file.attrs["lambda"] = lam
    partial.rename(path)


def problem_of_real_data(path: Path, name: str) -> None:
    a, b = real_data(name)
    write_problem(path, a, b, REAL_DATA[name] * np.abs(b @ a).max())


def problem_file(pardal: Pardal, name: str) -> Path:
    """Makes the file if need be. `name` is a real data set, or KIND-M-N with an optional -DTYPE."""
    path = pardal.folder / f"{name}.h5"
    if path.exists():
        return path
    if name in REAL_DATA:
        problem_of_real_data(path, name)
    else:
        kind, m, n, dtype = [*name.split("-"), "float64"][:4]
        sizes = ["-m", m, "-n", n, "--dtype", dtype]
        pardal.run("generate", "--kind", kind, *sizes, "--seed", 1, "-o", path)
    return path


def load(path: Path) -> tuple[Array, Array]:
    """A by columns, which every peer prefers, and b."""
    with h5py.File(path) as file:
        return file["A"][()].T, file["b"][()]
