"""The panels that run along lambda: the held-out curve, the coefficients and the gaps."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from pardal._tools.data import Array
from pardal._tools.plot_fit import FIGURES, SMALLEST_GAP, gap_axis, say
from pardal._tools.plot_source import (
    Point,
    chosen_lambda,
    coefficient_label,
    has_choice,
    is_certified,
    is_fitted,
    path_point,
)

NAMED_PATHS, MOST_PATHS = 8, 2000
COLOURS = ["C0", "C1", "C2", "C3", "C4", "C5", "C6", "C9"]  # C7 is the others' grey
COUNT_TICKS = 7


def lambda_axis(axes: Axes, fit: h5py.Group) -> None:
    """All panels span the whole grid, from the largest lambda down."""
    lambdas = fit["path/lambda"][()]
    axes.set_xlabel("λ")
    if lambdas[-1] > 0:
        margin = max(lambdas[0] / lambdas[-1], 1.5) ** 0.03
        axes.set(xscale="log", xlim=(lambdas[0] * margin, lambdas[-1] / margin))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        if lambdas[0] < 30 * lambdas[-1]:  # which may hold no two powers of 10
            axes.set_xticks([float(f"{x:.2g}") for x in np.geomspace(lambdas[0], lambdas[-1], 4)])


def count_axis(axes: Axes, fit: h5py.Group) -> None:
    lambdas, counts = fit["path/lambda"][()], fit["path/nonzeros"][()]
    steps = np.linspace(0, len(lambdas) - 1, COUNT_TICKS).round().astype(int)
    shown = [k for k in np.unique(steps) if is_fitted(fit)[k]]
    top = axes.secondary_xaxis("top")
    top.set_xticks(lambdas[shown], counts[shown], fontsize=8)
    top.minorticks_off()
    top.set_xlabel("non-zeros", fontsize=8)


def draw_held_out(axes: Axes, fit: h5py.Group) -> None:
    group, errors = ("cv", "mean") if "cv" in fit else ("validation", "error")
    facts, lambdas = fit.attrs, fit["path/lambda"][()]
    score = next((key for key in FIGURES if key in fit[group]), None)
    curve = fit[group][score or errors][()]
    measure = FIGURES[score][0] if score else facts[f"{group}_measure"].replace("_", " ")
    axes.plot(lambdas, curve, ".-", markersize=3)
    if group == "cv":
        error = fit["cv/standard_error"][()]
        axes.fill_between(
            lambdas, curve - error, curve + error, alpha=0.2, label="± 1 standard error"
        )
        title = f"{facts['folds']}-fold cross-validation"
    else:
        title = f"Validation on {facts['validation_samples']:,} samples"
    axes.set(title=title, ylabel=f"held-out {measure}")
    lambda_axis(axes, fit)
    count_axis(axes, fit)
    if not has_choice(fit):
        say(axes, "no λ has been judged yet")
        return
    chosen = "chosen" if facts["status"] == "converged" else "best so far"
    counts = f"{'refitted with ' * ('refit_samples' in facts)}{Point.shown(fit).count_text()}"
    marks = {chosen_lambda(fit): (f"{chosen} ({counts})", "C3")}
    for key, label in (("lambda_min", "best"), ("lambda_1se", "within 1 standard error")):
        if key in facts:
            marks.setdefault(facts[key], (label, "w"))
    for lam, (label, colour) in marks.items():
        height = curve[np.argmax(lambdas == lam)]
        axes.plot(lam, height, "ko", markerfacecolor=colour, label=f"λ = {lam:.4g}: {label}")
    axes.axvline(chosen_lambda(fit), color="k", linestyle="--", linewidth=1)
    axes.legend(fontsize=8, loc="lower right" if score else "best")


def paths_of(fit: h5py.Group, points: list[tuple[Array, Array]], columns: Array) -> Array:
    """Lambdas by these columns, which ascend."""
    paths = np.zeros((len(points), len(columns)))
    for row, (support, values) in zip(paths, points, strict=True):
        wanted = np.isin(support, columns)
        row[np.searchsorted(columns, support[wanted])] = values[wanted]
    paths[~is_fitted(fit)] = np.nan
    return paths


def draw_paths(axes: Axes, fit: h5py.Group) -> None:
    lambdas, point = fit["path/lambda"][()], Point.shown(fit)
    names = point.largest(NAMED_PATHS)
    named = point.support[list(names)]
    points = [path_point(fit, k) for k in range(len(lambdas))]
    support, values = map(np.concatenate, zip(*points, strict=True))
    by_size = support[np.argsort(-np.abs(values))]
    firsts = np.sort(np.unique(by_size, return_index=True)[1])
    columns = np.union1d(by_size[firsts[:MOST_PATHS]], named)
    paths, style = paths_of(fit, points, columns), "-" if is_fitted(fit).sum() > 1 else "."
    others = paths[:, ~np.isin(columns, named)]
    axes.plot(lambdas, others, style, color="0.8", linewidth=0.6, rasterized=others.size > 50_000)
    lines = [
        axes.plot(lambdas, paths[:, np.searchsorted(columns, column)], style, color=colour)[0]
        for column, colour in zip(named, COLOURS, strict=False)
    ]
    lambda_axis(axes, fit)
    count_axis(axes, fit)
    if has_choice(fit):
        axes.axvline(chosen_lambda(fit), color="k", linestyle="--", linewidth=1)
    if names:
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        title = f"largest at λ = {point.lam:.4g}"
        labels = [f" {name}" for name in names.values()]  # a leading _ would hide one
        axes.legend(lines, labels, title=title, fontsize=8, title_fontsize=8, **beside)
    some = f" (the {MOST_PATHS:,} largest)" if len(firsts) > MOST_PATHS else ""
    axes.set(ylabel=coefficient_label(fit), title=f"Coefficient paths{some}")


def draw_l_curve(axes: Axes, fit: h5py.Group) -> None:
    """w = 0 has no place on its log scales."""
    lambdas, residuals, norms = (
        fit[f"path/{k}"][()] for k in ("lambda", "residual_norm", "l1_norm")
    )
    shown = np.flatnonzero(is_fitted(fit) & (norms > 0) & (residuals > 0))
    axes.set(xlabel="‖Aw - b‖₂", ylabel="‖w‖₁", title="The L-curve")
    if not len(shown):
        say(axes, "every coefficient is 0")
        return
    axes.loglog(residuals[shown], norms[shown], ".-", markersize=3)
    for k in np.unique(shown[np.linspace(0, len(shown) - 1, COUNT_TICKS).round().astype(int)]):
        label = f"  λ = {lambdas[k]:.2g}"
        axes.text(residuals[k], norms[k], label, fontsize=8, va="bottom")
    axes.margins(0.15)
    lam = chosen_lambda(fit) if has_choice(fit) else Point.shown(fit).lam
    if len(own := shown[lambdas[shown] == lam]):
        axes.plot(residuals[own], norms[own], "ko", markerfacecolor="C3", label="the fit shown")
        axes.legend(fontsize=8)


def draw_gaps(axes: Axes, fit: h5py.Group) -> None:
    lambdas, good = fit["path/lambda"][()], is_certified(fit)
    gaps = np.maximum(fit["path/gap"][()], SMALLEST_GAP)
    axes.plot(lambdas[good], gaps[good], ".", color="C2")
    if not good.all():
        axes.plot(lambdas[~good], gaps[~good], "x", color="C3", markersize=4, label="not certified")
    lambda_axis(axes, fit)
    gap_axis(axes, fit)
    axes.set_ylim(top=3)
    axes.set_title(f"{good.sum()} of {len(good)} λ certified")
