"""Survival data, a Cox fit's baseline hazard, and the concordance of its risk scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pardal._inputs import as_labels
from pardal._library import Array, Record
from pardal._ranks import Ranks
from pardal._series import ids_of, with_ids

PAIRS_AT_ONCE = 2**22
TIME_TOLERANCE = 1.5e-8  # relatively nearer times are tied, as in the fit


def times_and_events(y: Any) -> tuple[Any, Any]:
    """By their names; or else the events are the booleans, or the second of two columns."""
    fields = y.dtype.names or () if isinstance(y, np.ndarray) else ()
    names = list(getattr(y, "columns", fields))
    if {"time", "event"} <= set(names):
        return y["time"], y["event"]
    if len(names) == 2:
        flags = [y[name].dtype.kind == "b" for name in names]
        if flags[0] != flags[1]:
            return y[names[flags[0]]], y[names[flags[1]]]
    table = np.asarray(y)
    if table.ndim != 2 or table.shape[1] != 2:
        raise ValueError(
            "y must have the two columns time and event, or be a structured array with a field of "
            f"booleans and one of times, but has shape {table.shape}"
        )
    return with_ids(table[:, 0], ids_of(y)), with_ids(table[:, 1], ids_of(y))


def stratum_key(label: Any) -> float | str:
    """A file names its strata by text, in which "2" is the same as 2.0."""
    text = label.decode() if isinstance(label, bytes) else label
    try:
        return float(text)
    except (TypeError, ValueError):
        return str(text)


@dataclass(frozen=True)
class Baseline:
    """The cumulative hazard at each event time of each stratum, for the risk score `centre`."""

    times: Array
    hazards: Array
    strata: Array
    centre: float
    codes: dict[float | str, float]  # what `strata` has for each label; empty if there are none

    @classmethod
    def of(cls, record: Record, labels: Array | None, ranks: Ranks) -> "Baseline":
        """Collective. `labels` are those of which the library got only the places."""
        times, hazards, strata, codes = (
            record.reals(f"baseline/{name}")
            for name in ("time", "cumulative_hazard", "stratum", "strata_codes")
        )
        names = ranks.of_rank_0(record.texts("baseline/strata"))
        keys = map(stratum_key, names if labels is None else labels[codes.astype(int)])
        centre = record.number("baseline/centre")
        return cls(times, hazards, strata, centre, dict(zip(keys, codes, strict=True)))

    def code_of(self, label: Any) -> float:
        if stratum_key(label) not in self.codes:
            raise ValueError(f"the fit has no baseline hazard for the stratum {str(label)!r}")
        return self.codes[stratum_key(label)]

    def cumulative_hazard(self, risk: Array, times: Array, strata: Any) -> Array:
        if bool(self.codes) != (strata is not None):
            raise ValueError("give strata here if, and only if, the model was fitted with them")
        if np.isnan(times).any():
            raise ValueError("times has a missing value; leave it out")
        codes, places = [0.0], np.zeros(len(risk), int)
        if self.codes:
            labels, places = as_labels(strata, "strata", len(risk))
            codes = list(map(self.code_of, labels))
        curves = []
        for own in (self.strata == code for code in codes):
            passed = np.searchsorted(self.times[own], times * (1 + TIME_TOLERANCE), "right")
            curves.append(np.append(0, self.hazards[own])[passed])
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.exp(np.log(curves)[places] + (risk - self.centre)[:, None]))


def concordance(
    risk: Array, time: Array, event: Array, weights: Array | None, start: Array | None, strata: Any
) -> float:
    """Tied scores count half. Events may be coded 1 and 2, as for the fit."""
    m = len(risk)
    weights = np.ones(m) if weights is None else weights
    in_use = weights != 0
    if np.isnan(time + event + weights)[in_use].any():
        raise ValueError("y or sample_weight has missing values; leave those samples out")
    stratum = np.zeros(m) if strata is None else as_labels(strata, "strata", m)[1]
    has_event = in_use & (event == event[in_use].max(initial=1))
    events, wins, pairs = np.flatnonzero(has_event), 0.0, 0.0
    for block in np.array_split(events[:, None], 1 + len(events) * m // PAIRS_AT_ONCE):
        outlive = (time > time[block]) | ((time == time[block]) & ~has_event)
        outlive &= (stratum == stratum[block]) & (True if start is None else start < time[block])
        weight = outlive * weights * weights[block]
        wins += np.sum(weight * (1 + np.sign(risk[block] - risk)), where=weight > 0) / 2
        pairs += weight.sum()
    return wins / pairs if pairs else np.nan
