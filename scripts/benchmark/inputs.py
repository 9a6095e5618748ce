"""Usage: python -m benchmark.inputs FILE. Writes the golub problem of inputs/."""

import sys
from pathlib import Path

import h5py
import numpy as np

from benchmark.problems import export_from_r, problem_of_real_data


def write_golub(path: Path) -> None:
    problem_of_real_data(path, "golub")
    with h5py.File(path, "r+") as file:
        names = np.array(export_from_r("golub")[2], dtype=bytes)
        file.create_dataset("feature_names", data=names, compression="gzip")


if __name__ == "__main__":
    write_golub(Path(sys.argv[1]))
