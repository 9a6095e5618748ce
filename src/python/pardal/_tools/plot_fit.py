"""The panels that show one fit: its coefficients, and how it converged."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from pardal._tools.data import Array
from pardal._tools.plot_source import Point, coefficient_label, plain_text

NAMED_STEMS, BARS = 8, 15
SMALLEST_GAP = 1e-16  # a gap of 0 has no place on a log scale
# About the size of a letter, as a share of the panel.
LETTER_WIDTH, LETTER_HEIGHT = 0.009, 0.06
# The figures of which more is better, in order of preference.
# Each with its label and the value from which its bar rises.
FIGURES = {
    "auc": ("AUC", 0.5),
    "concordance": ("concordance", 0.5),
    "r2": ("R²", 0),
    "accuracy": ("accuracy", 0),
}
HALO = withStroke(linewidth=3, foreground="w")


def say(axes: Axes, text: str) -> None:
    """In a panel that has nothing to show."""
    axes.text(0.5, 0.6, text, ha="center", color="0.4", transform=axes.transAxes)


def lay_out_chromosomes(axes: Axes, point: Point) -> Array:
    """Each variant's place. A chromosome ends at its last variant that the result knows."""
    chromosomes, positions = point.own("chromosomes"), point.own("positions")
    on, at = point.known("chromosomes"), point.known("positions")
    lengths = {name: max(1, at[on == name].max()) for name in dict.fromkeys(on)}
    if len(lengths) == 1:
        axes.set_xlabel(f"position on chromosome {plain_text(on[0])} (Mb)")
        return np.asarray(positions / 1e6)
    margin = 0.1 * np.mean(list(lengths.values()))
    edges = np.cumsum([0, *(length + 2 * margin for length in lengths.values())])
    for left, right in zip(edges[1::2], edges[2::2], strict=False):
        axes.axvspan(left, right, color="0.94", linewidth=0, zorder=0)
    names = [plain_text(name) for name in lengths]
    has_room = np.diff(edges) / edges[-1] > LETTER_WIDTH * np.char.str_len(names)
    axes.set_xticks((edges[:-1] + edges[1:]) / 2, np.where(has_room, names, ""), fontsize=8)
    axes.tick_params(axis="x", length=0)
    axes.set(xlabel="chromosome", xlim=(0, edges[-1]))
    starts = dict(zip(lengths, edges + margin, strict=False))
    return np.asarray([starts[name] for name in chromosomes] + np.maximum(positions, 0))


def name_stems(axes: Axes, places: Array, values: Array, names: dict[int, str]) -> None:
    """Leaves out a name that would cover that of a larger coefficient."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for k, name in names.items():
        x, y = (places[k] - left) / (right - left), values[k] / (top - bottom)
        half = LETTER_WIDTH * len(name) / 2
        side, shift = (
            ("left", half) if x < half else ("right", -half) if x > 1 - half else ("center", 0)
        )
        if any(abs(x + shift - u) < half + h and abs(y - v) < LETTER_HEIGHT for u, v, h in taken):
            continue
        taken.append((x + shift, y, half))
        at = (places[k], values[k] + np.sign(y) * 0.04 * (top - bottom))
        axes.text(*at, name, fontsize=8, ha=side, va="center", path_effects=[HALO])


def draw_coefficients(axes: Axes, fit: h5py.Group) -> None:
    point = Point.shown(fit)
    places, values = point.support, point.values
    if (point.own("positions") > 0).any():
        places = lay_out_chromosomes(axes, point)
        axes.set_ylabel(coefficient_label(fit, "effect of one allele"))
    else:
        margin = 0.5 + 0.01 * fit.attrs["n"]
        axes.set(
            xlabel="column",
            ylabel=coefficient_label(fit),
            xlim=(-margin, fit.attrs["n"] - 1 + margin),
        )
        axes.locator_params(axis="x", integer=True)
    few = len(values) <= 300
    axes.vlines(places, 0, values, linewidth=1 if few else 0.3, rasterized=not few)
    axes.plot(places, values, ".", markersize=6 if few else 2, rasterized=not few)
    axes.axhline(0, color="k", linewidth=0.5)
    axes.margins(y=0.12)
    name_stems(axes, places, values, point.largest(NAMED_STEMS))
    if not len(values):
        say(axes, "every coefficient is 0")
        axes.set_ylim(-1, 1)
    axes.set_title(f"The fit at λ = {point.lam:.4g}: {point.count_text()}")


def figure_of_test(fit: h5py.Group) -> str | None:
    figures = fit["test"].attrs if "test" in fit else {}
    return next((key for key in FIGURES if np.isfinite(figures.get(key, np.nan))), None)


def draw_test(axes: Axes, fit: h5py.Group) -> None:
    figures = fit["test"].attrs
    key = figure_of_test(fit) or ""
    label, chance = FIGURES[key]
    models = {"_covariates": ("covariates\nalone", "0.7"), "": ("model", "C0")}
    models["_relaxed"] = ("relaxed", "C9")
    for suffix, (name, colour) in models.items():
        if key + suffix in figures:
            value = figures[key + suffix]
            bars = axes.bar(name, value - chance, bottom=chance, color=colour)
            axes.bar_label(bars, [f"{value:.3f}"], fontsize=9)
    axes.axhline(chance, color="k", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(y=0.12)
    axes.tick_params(axis="x", labelsize=8)
    axes.set(title=f"Test on {figures['samples']:,} samples", ylabel=label)


def draw_largest(axes: Axes, fit: h5py.Group) -> None:
    point = Point.shown(fit)
    names = point.largest(BARS)
    axes.barh(range(len(names)), point.values[list(names)])
    axes.set_yticks(range(len(names)), list(names.values()), fontsize=8)
    axes.axvline(0, color="k", linewidth=0.5)
    axes.invert_yaxis()
    axes.set(xlabel=coefficient_label(fit), title="The largest coefficients")


def gap_axis(axes: Axes, fit: h5py.Group) -> None:
    axes.axhline(fit.attrs["tol"], color="k", linestyle=":", label="tolerance")
    axes.set(yscale="log", ylabel="relative duality gap")
    axes.legend(fontsize=8)


def draw_convergence(axes: Axes, fit: h5py.Group) -> None:
    """The gap is known on all columns only after a pass, so it falls in steps."""
    gaps = np.append(fit["history/gap"][:-1], fit.attrs["gap"])
    certified = np.maximum(np.minimum.accumulate(gaps), SMALLEST_GAP)
    axes.plot(
        np.arange(len(gaps)) + 1, certified, ".-", drawstyle="steps-post", label="on all columns"
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    verdict = "Certified" if fit.attrs["status"] == "converged" else "Not certified"
    axes.set(xlabel="outer iteration", title=f"{verdict}: the gap is {fit.attrs['gap']:.2g}")
    gap_axis(axes, fit)
