"""Draws a result: its held-out curve, its paths, the fit's coefficients and its certificate."""

import argparse
from collections.abc import Callable
from pathlib import Path

import h5py
from matplotlib.figure import Figure

from pardal._tools.launch import BadInputError, printable
from pardal._tools.plot_fit import (
    draw_coefficients,
    draw_convergence,
    draw_largest,
    draw_test,
    figure_of_test,
)
from pardal._tools.plot_path import draw_gaps, draw_held_out, draw_l_curve, draw_paths
from pardal._tools.plot_source import decoded, plain_text

WIDTH, ROW_HEIGHT = 11.5, 3.7  # inches
LOSSES = {
    "logistic": "logistic ",
    "multinomial": "multinomial ",
    "poisson": "Poisson ",
    "cox": "Cox ",
}


def heading(fit: h5py.Group) -> str:
    facts = fit.attrs
    penalty = "elastic net" if facts.get("l1_ratio", 1) < 1 else "lasso"
    loss = LOSSES.get(facts.get("loss"), "") + "multi-task " * bool(facts.get("multi_task"))
    model = f"{loss}{'group ' if facts.get('has_groups') else ''}{penalty}"
    name = f"{plain_text(facts['name'])}: " if "name" in facts else ""
    samples = facts["m"] - facts.get("samples_dropped", 0)
    columns = (
        fit["filters"].attrs.get("columns_kept", facts["n"]) if "filters" in fit else facts["n"]
    )
    text = f"{name}{model[0].upper()}{model[1:]} on {samples:,} samples and {columns:,} features"
    status = facts["status"].replace("_", " ")
    return text if status == "converged" else f"{text} (not finished: {status})"


def draw(
    fit: h5py.Group, new_figure: Callable[..., Figure] = Figure, l_curve: bool = False
) -> Figure:
    if l_curve:
        if "path/residual_norm" not in fit:
            raise BadInputError("an L-curve needs a path or cv of the squared loss; make one")
        rows = [[(draw_l_curve, 1), (draw_coefficients, 1)]]
    elif "path" not in fit:
        rows = [[(draw_coefficients, 1)], [(draw_largest, 1), (draw_convergence, 1)]]
    else:
        curve = [(draw_held_out, 1)] if "cv" in fit or "validation" in fit else []
        test = [(draw_test, 2)] if figure_of_test(fit) else []
        rows = [[*curve, (draw_paths, 1)], [(draw_coefficients, 5), *test, (draw_gaps, 2)]]
    figure = new_figure(figsize=(WIDTH, ROW_HEIGHT * len(rows)), layout="constrained")
    figure.suptitle(heading(fit), fontweight="bold")
    for strip, row in zip(figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True):
        grid = strip.add_gridspec(1, len(row), width_ratios=[width for _, width in row])
        for k, (panel, _) in enumerate(row):
            panel(strip.add_subplot(grid[k]), fit)
    return figure


def choose_target(file: h5py.File, name: str | None) -> h5py.Group:
    if "targets" not in file:
        if name is not None:
            raise BadInputError(
                f"{file.filename} was not fitted with --targets; drop --target-name"
            )
        return file
    groups = [file["targets"][key] for key in sorted(file["targets"], key=int)]
    names = [decoded(group.attrs["name"]) for group in groups]
    name = name and decoded(name)
    if name not in names and not (name is None and len(names) == 1):
        listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
        raise BadInputError(
            f"{file.filename} has the targets {listed}; give one with --target-name"
        )
    group = groups[0 if name is None else names.index(name)]
    if "w" not in group:
        reason = group.attrs.get("reason", group.attrs["status"])
        raise BadInputError(f"the target {group.attrs['name']} has no fit: {reason}")
    return group


def main() -> None:
    parser = argparse.ArgumentParser(prog="pardal-plot", description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("-o", "--output", type=Path, help=".png, .pdf or .svg; default: NAME.png")
    parser.add_argument("--target-name", metavar="NAME", help="which, in a fit with --targets")
    parser.add_argument("--l-curve", action="store_true", help="a path's norm against its residual")
    options = parser.parse_args()
    output = options.output or Path(options.result.stem + ".png")
    if not h5py.is_hdf5(options.result):
        raise BadInputError(f"{options.result} is missing or is not HDF5; give a result file")
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise BadInputError(f"cannot draw into {output}; end its name with .png, .pdf or .svg")
    with h5py.File(options.result, locking=False) as file:
        fit = choose_target(file, options.target_name)
        if "history" not in fit:
            raise BadInputError(f"{options.result} is no fit; give a result of solve, path or cv")
        figure = draw(fit, l_curve=options.l_curve)
    figure.savefig(output, dpi=100)
    print(printable(str(output)))
