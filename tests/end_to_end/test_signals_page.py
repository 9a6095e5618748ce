"""The Python of docs/signals.md, as it stands there."""

import re
from pathlib import Path

import numpy as np
import pytest
from package import pardal as package
from running import ROOT


def test_the_image_and_the_spikes(pardal, capsys):
    pytest.importorskip("pylops")
    pytest.importorskip("matplotlib").use("agg")
    page = (ROOT / "docs/signals.md").read_text()
    image, spikes = re.findall(r"```python\n(.*?)```", page, re.S)
    names = {}
    exec(image, names)
    assert isinstance(names["fit"], package.Result) and names["fit"]["status"] == "converged"
    errors = [np.linalg.norm(x.real - names["image"]) for x in names["shown"].values()]
    assert errors[2] < 0.8 * errors[1]
    drawn, shown = (
        names["plt"].imread(folder / "signals.png") for folder in (Path(), ROOT / "docs")
    )
    assert abs(drawn - shown).mean() < 0.02
    names["plt"].close(names["figure"])

    exec(spikes, names)
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", page, re.S)[1]
