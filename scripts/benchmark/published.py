"""Real data and a real lead field, from Python packages. Each function gives a file's datasets."""

from importlib.metadata import distribution

import numpy as np

from benchmark.simulated import SEED
from benchmark.storage import Array

ORIENTATIONS = 3


def standardised(a: Array) -> Array:
    return np.asarray((a - a.mean(axis=0)) / a.std(axis=0))


def chop() -> dict[str, Array]:
    """glmnet refuses a time of 0, so 1 is added to all."""
    from SurvSet.data import SurvLoader

    table = SurvLoader().load_dataset("chop")["df"]
    genes = standardised(table.filter(like="num_").to_numpy(float))
    return {"a": genes, "b": table["time"].to_numpy(float) + 1, "event": table["event"].to_numpy()}


def khan() -> dict[str, Array]:
    """Importing ISLP would need all of its dependencies, so its files are read."""

    def both_parts(name: str) -> Array:
        folder = distribution("ISLP").locate_file("ISLP/data")
        files = (f"{folder}/Khan_{name}{part}.csv" for part in ("train", "test"))
        return np.concatenate([np.loadtxt(file, delimiter=",", skiprows=1) for file in files])

    return {"a": standardised(both_parts("x")), "b": both_parts("y")}


def lead_field() -> Array:
    """Of Neuromag's sensors in a sphere. Each type of sensor, then each source, gets norm 1."""
    import mne

    mne.set_log_level("error")
    sensors = mne.channels.read_meg_canonical_info("neuromag")
    sensors["dev_head_t"] = mne.transforms.Transform("meg", "head")
    sphere = mne.make_sphere_model((0, 0, 0), 0.09)
    sources = mne.setup_volume_source_space(
        pos=8.0, sphere=(0, 0, 0, 0.07), exclude=20.0, mindist=0
    )
    gain = mne.make_forward_solution(sensors, None, sources, sphere, eeg=False)["sol"]["data"]
    for kind in ("mag", "grad"):
        rows = mne.pick_types(sensors, meg=kind)
        gain[rows] /= np.sqrt(np.mean(gain[rows] ** 2))
    by_source = gain.astype(float).reshape(len(gain), -1, ORIENTATIONS)
    by_source /= np.linalg.norm(by_source, axis=(0, 2), keepdims=True)
    return np.asarray(by_source.reshape(gain.shape))


def meg() -> dict[str, Array]:
    """Five sources, each with one orientation and a damped wave, over 100 time points."""
    a, random, times = lead_field(), np.random.default_rng(SEED), np.linspace(0, 1, 100)
    signal = np.zeros((len(a), len(times)))
    for source in random.choice(a.shape[1] // ORIENTATIONS, 5, replace=False):
        columns = a[:, ORIENTATIONS * source : ORIENTATIONS * (source + 1)]
        pattern = columns @ random.standard_normal(ORIENTATIONS)
        since_peak = times - random.uniform(0.2, 0.8)
        wave = np.cos(random.uniform(10, 40) * since_peak) * np.exp(-((since_peak / 0.15) ** 2))
        signal += np.outer(pattern / np.linalg.norm(pattern), wave)
    return {"a": a, "b": signal + signal.std() / 3 * random.standard_normal(signal.shape)}


PUBLISHED = {"chop": chop, "khan": khan, "meg": meg}
