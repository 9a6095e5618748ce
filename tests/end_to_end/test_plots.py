"""What the plots show, read back from their artists."""

import h5py
import numpy as np
import pytest
from filesets import Fileset
from judge import path_of
from matplotlib.image import imread
from package import pardal as package
from running import GOLUB, run_tool, write_file

from pardal._tools.launch import BadInputError
from pardal._tools.plot import choose_target, draw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def panels(path="result.h5"):
    with h5py.File(path) as file:
        figure = draw(file)
    figure.draw_without_rendering()
    return figure.axes


def legend_of(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def largest_names(result, w, count=8):
    names = dict(zip(result["path/support"], result["path/support_names"], strict=True))
    return [names[j].decode() for j in np.argsort(-np.abs(w))[: min(count, np.count_nonzero(w))]]


def test_the_chosen_fit_is_marked_and_named(pardal):
    model = ["--loss", "logistic", "--intercept", "--standardize", "--num-lambdas", 20]
    result = pardal.fit("cv", GOLUB, *model, "--rule", "1se")
    curve, paths, _, gaps = panels()
    (chosen,) = (line for line in curve.lines if "chosen" in line.get_label())
    assert chosen.get_xydata().tolist() == [[result["lambda"], result["cv_error"]]]
    assert legend_of(paths) == largest_names(result, result["w"])
    assert not paths.get_legend().get_window_extent().overlaps(paths.get_window_extent())
    assert gaps.get_title() == "20 of 20 λ certified"

    # As a run leaves it that was stopped after 12 lambdas.
    with h5py.File("result.h5", "r+") as file:
        del file["cv"]
        file["path/gap"][12:], file.attrs["status"] = 1, "time_limit"
    paths, fit, gaps = panels()
    assert legend_of(paths) == largest_names(result, path_of(result)[11])
    assert f"{result['path/lambda'][11]:.4g}" in fit.get_title()
    assert gaps.get_title() == "12 of 20 λ certified"
    assert all(np.isnan(line.get_ydata()[12:]).all() for line in paths.lines)


def test_effects_lie_along_the_chromosomes(pardal):
    fileset = Fileset.random(80, 30)
    fileset.bim["id"] = ["." if j % 2 else f"_$x^{j}^$" for j in range(30)]
    fileset = fileset.with_trait(1 + (fileset.fam.trait > fileset.fam.trait.median()))
    write_file("split.h5", v=np.arange(80) % 3 == 0)
    model = ["--loss", "logistic", "--intercept", "--validation", "split.h5:/v", "--metric", "auc"]
    result = pardal.fit("path", fileset.save(), *model, "--lambdas", "1,0.5")
    curve, paths, fit, _ = panels()
    assert np.array_equal(curve.lines[0].get_ydata(), result["validation/auc"])
    assert [label.get_text() for label in fit.get_xticklabels()] == ["1", "2"]
    places, effects = fit.lines[0].get_data()
    assert np.array_equal(effects, result["coefficients"]) and (np.diff(places) > 0).all()
    assert "." not in legend_of(paths) and len(legend_of(paths)) == 8


def test_one_lambda_and_the_choice_of_a_target(pardal):
    pardal.fit("path", GOLUB, "--lambdas", 1e3)
    assert "0 non-zeros" in panels()[1].get_title()
    result = pardal.fit("solve", GOLUB)
    assert panels()[2].lines[0].get_ydata()[-1] == result["gap"]
    with h5py.File("result.h5") as one, h5py.File("many.h5", "w") as many:
        one.copy("/", many.create_group("targets"), "0")
        many["targets/0"].attrs["name"] = "height"
        many.create_group("targets/1").attrs.update(name="flat", status="failed", reason="constant")
        for name, words in (
            (None, "height, flat"),
            ("hight", "height, flat"),
            ("flat", "constant"),
        ):
            with pytest.raises(BadInputError, match=words):
                choose_target(many, name)
    run_tool("plot", "many.h5", "--target-name", "height")
    assert (np.ptp(imread("many.png")[..., :3], axis=2) > 0.3).sum() > 1000  # it has colour


def test_the_l_curve(pardal):
    result = pardal.fit("path", GOLUB, "--num-lambdas", 12)
    curve = package.read_result("result.h5").plot(l_curve=True).axes[0]
    points = np.column_stack([result["path/residual_norm"], result["path/l1_norm"]])
    assert np.array_equal(curve.lines[0].get_xydata(), points[1:])
    assert np.array_equal(curve.lines[1].get_xydata(), points[-1:])
    pardal.fit("solve", GOLUB)
    assert "needs a path" in run_tool("plot", "result.h5", "--l-curve", code=2).stderr
