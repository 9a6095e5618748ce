"""Draws a result file: its convergence, and its paths and held-out curve if it has them."""

import argparse
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pardal._tools.launch import BadInputError, printable

NAMED_PATHS = 8
SMALLEST_GAP = 1e-16  # a gap of 0 has no place on a log scale


def label_for(file: h5py.File, prefix: str, column: int) -> str:
    if prefix + "support_names" not in file:
        return f"column {column}"
    place = np.searchsorted(file[prefix + "support"][()], column)
    name = printable(file[prefix + "support_names"][place].decode(errors="replace"))
    return " " + name[:28].replace("$", r"\$")  # no formula, and a leading _ would hide it


def draw_convergence(axes: Axes, file: h5py.File) -> None:
    history = file["history"]
    seconds, gap = history["seconds"][()], np.maximum(history["gap"][()], SMALLEST_GAP)
    # A resumed run starts its clock again.
    seconds = np.cumsum(
        np.where(np.diff(seconds, prepend=0) < 0, seconds, np.diff(seconds, prepend=0))
    )
    on_set = np.maximum(history["working_set_gap"][()], SMALLEST_GAP)
    style = "." if "path" in file else ".-"
    axes.semilogy(seconds, on_set, style, color="0.7", label="on the working set")
    axes.semilogy(seconds, gap, style, label="certified, on all columns")
    axes.axhline(file.attrs["tol"], color="k", linestyle=":", label="tolerance")
    axes.set(xlabel="seconds", ylabel="relative duality gap")
    axes.set_title(f"Convergence: {file.attrs['status']}")
    axes.legend(fontsize=8, loc="lower left")


def draw_coefficients(axes: Axes, file: h5py.File) -> None:
    support, values = file["support"][()], file["coefficients"][()]
    axes.vlines(support, 0, values)
    axes.axhline(0, color="k", linewidth=0.5)
    for k in np.argsort(-np.abs(values))[:4]:
        axes.annotate(label_for(file, "", support[k]), (support[k], values[k]), fontsize=8)
    axes.set(xlabel="column", ylabel="coefficient", xlim=(-1, file.attrs["n"]))
    axes.set_title(f"{len(support)} non-zeros at λ = {file.attrs['lambda']:.4g}")


def lambda_axis(axes: Axes, file: h5py.File) -> None:
    axes.set(xscale="log" if file["path/lambda"][-1] > 0 else "linear", xlabel="λ")
    axes.invert_xaxis()
    if "cv" in file or "validation" in file:
        axes.axvline(file.attrs["lambda"], color="k", linestyle="--", linewidth=1)


def draw_paths(axes: Axes, file: h5py.File) -> None:
    lambdas = file["path/lambda"][()]
    columns, places = np.unique(file["path/w/indices"][()], return_inverse=True)
    points = np.repeat(np.arange(len(lambdas)), np.diff(file["path/w/indptr"][()]))
    paths = np.zeros((len(lambdas), len(columns)))
    paths[points, places] = file["path/w/data"][()]
    order = np.argsort(-np.abs(paths).max(axis=0))
    if len(order) > NAMED_PATHS:
        axes.plot(lambdas, paths[:, order[NAMED_PATHS:3000]], color="0.8", linewidth=0.6)
    for k in order[:NAMED_PATHS]:
        axes.plot(lambdas, paths[:, k], label=label_for(file, "path/", columns[k]))
    if len(order):
        axes.legend(fontsize=7, loc="upper left")
    lambda_axis(axes, file)
    axes.set(ylabel="coefficient", title="Coefficient paths")


def held_out_curve(axes: Axes, file: h5py.File, group: str, errors: str) -> np.ndarray:
    """Labels the axes, and returns what they are to show."""
    by_auc = f"{group}/auc" in file
    measure = "AUC" if by_auc else file.attrs[f"{group}_measure"].replace("_", " ")
    axes.set_ylabel(f"held-out {measure}")
    return np.asarray(file[f"{group}/auc" if by_auc else f"{group}/{errors}"])


def draw_validation(axes: Axes, file: h5py.File) -> None:
    lambdas, curve = file["path/lambda"][()], held_out_curve(axes, file, "validation", "error")
    lam = file.attrs["lambda"]
    axes.plot(lambdas, curve, ".-")
    label = f"chosen: λ = {lam:.4g}, {file.attrs['nonzeros']} non-zeros"
    axes.plot(lam, curve[np.argmax(lambdas == lam)], "o", label=label)
    lambda_axis(axes, file)
    axes.set_title(f"Validation on {file.attrs['validation_samples']} samples")
    axes.legend(fontsize=8)


def draw_cv(axes: Axes, file: h5py.File) -> None:
    lambdas, mean = file["path/lambda"][()], held_out_curve(axes, file, "cv", "mean")
    error = file["cv/standard_error"][()]
    axes.fill_between(lambdas, mean - error, mean + error, alpha=0.25, label="± 1 standard error")
    axes.plot(lambdas, mean)
    for name, marker in (("lambda_min", "o"), ("lambda_1se", "s")):
        lam = file.attrs[name]
        axes.plot(lam, mean[np.argmax(lambdas == lam)], marker, label=f"{name} = {lam:.4g}")
    lambda_axis(axes, file)
    axes.set_title(f"{file.attrs['folds']}-fold cross-validation")
    axes.legend(fontsize=8)


def draw(file: h5py.File, new_figure: Callable[..., Figure] = Figure) -> Figure:
    panels = [draw_convergence, draw_paths if "path" in file else draw_coefficients]
    panels += [draw_cv] if "cv" in file else []
    panels += [draw_validation] if "validation" in file and "path" in file else []
    figure = new_figure(figsize=(4.6 * len(panels), 4), layout="constrained")
    for k, panel in enumerate(panels):
        panel(figure.add_subplot(1, len(panels), k + 1), file)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(prog="pardal-plot", description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("-o", "--output", type=Path, help=".png, .pdf or .svg; default: NAME.png")
    options = parser.parse_args()
    output = options.output or Path(options.result.stem + ".png")
    if not h5py.is_hdf5(options.result):
        raise BadInputError(f"{options.result} is missing or is not HDF5; give a result file")
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise BadInputError(f"cannot draw into {output}; end its name with .png, .pdf or .svg")
    with h5py.File(options.result, locking=False) as file:
        if "history" not in file:
            raise BadInputError(f"{options.result} is no fit; give a result of solve, path or cv")
        figure = draw(file)
    figure.savefig(output, dpi=110)
    print(printable(str(output)))
