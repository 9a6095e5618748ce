"""Turning the target's entries into b: numbers or classes, and what is missing."""

import argparse
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pardal._tools.data import Array, Data, Target, why_no_number
from pardal._tools.launch import BadInputError, note
from pardal._tools.missing import PLINK_MISSING, find_missing, missing_codes
from pardal._tools.reader import (
    MISSING,
    MISSING_OR_LABEL,
    NUMBER,
    OTHER_MARK,
    UNCLEAR_MARK,
    WORD,
    read_cells,
)


@dataclass(frozen=True)
class Response:
    values: Array  # NaN where missing
    classes: list[str] | None = None  # if so, the values count these from 0


def find_labels(texts: Array, kinds: Array, options: argparse.Namespace) -> set[str]:
    distinct = set(texts) - set(options.missing)
    labels = distinct & set(texts[kinds == WORD])
    labels |= (
        set(texts[(kinds == MISSING) | (kinds == MISSING_OR_LABEL)])
        & distinct
        & set(options.not_missing)
    )
    # Such as 'none', which usually stands for a missing value, but may be the other of two classes.
    doubtful = distinct & set(texts[kinds == MISSING_OR_LABEL])
    if len(labels) == 1 == len(doubtful) and labels | doubtful == distinct - {"", "NA"}:
        return labels | doubtful
    return labels | (doubtful & {options.positive_class})


def finite_numbers(target: Target, options: argparse.Namespace) -> Array:
    faulty = np.isinf(target.numbers) | np.isin(target.kinds, (OTHER_MARK, UNCLEAR_MARK))
    skipped = np.array([text in options.missing for text in target.texts])
    for k in np.flatnonzero(faulty & ~skipped)[:1].tolist():
        raise BadInputError(
            f"{target.place(k)} {why_no_number(target.texts[k], target.kinds[k])}; mend it, or "
            "give --decimal, --target-decimal or --missing"
        )
    return np.where(skipped, np.nan, target.numbers)


def plink_codes(values: Array, options: argparse.Namespace) -> list[float]:
    seen = set(values[~np.isnan(values)]) - {PLINK_MISSING}
    if not {0, 2} <= seen <= {0, 1, 2} or "0" in options.not_missing:
        return [PLINK_MISSING]
    note(
        "the target is read as PLINK's case/control: 1 control, 2 case, 0 missing; "
        "if 0 is a value, give --not-missing 0"
    )
    return [PLINK_MISSING, 0]


def listed(texts: list[str]) -> str:
    counts = Counter(texts)
    shown = ", ".join(f"'{text[:40]}' ({count})" for text, count in counts.most_common(8))
    return shown + ", ..." * (len(counts) > 8)


def spelled(label: str) -> str:
    return re.sub(r"[\s._]", "", label.casefold())


def against_the_rest(texts: Array, numbers: Array, present: Array, label: str) -> Response:
    positive = (texts == label) | (numbers == read_cells([label])[0][0])
    if not (positive & present).any():
        raise BadInputError(
            f"--positive-class {label} is no label of the target, which has "
            f"{listed(list(texts[present]))}; choose one of these"
        )
    rest = list(texts[present & ~positive])
    alike = [
        text
        for text in texts[present & ~positive & np.isnan(numbers)]
        if spelled(text) == spelled(label)
    ]
    if alike:
        note(f"warning: {listed(alike)} count against '{label}'; if they mean it, spell them alike")
    note(f"set against '{label}': {listed(rest) or 'nothing'}")
    return Response(np.where(present, positive, np.nan), [f"not {label}", label])


def as_response(target: Target, options: argparse.Namespace) -> Response:
    # macOS splits accents off.
    texts = np.array([unicodedata.normalize("NFC", text) for text in target.texts], object)
    labels = find_labels(texts, target.kinds, options)
    numbers = finite_numbers(target, options)
    codes = missing_codes(options, plink_codes(numbers, options) if target.is_plink else ())
    numbers[find_missing(numbers, codes)] = np.nan
    is_label, is_value = np.array([text in labels for text in texts]), ~np.isnan(numbers)
    if labels and is_value.any() and (not options.positive_class or len(labels) == 1):
        k = int((is_label if is_label.sum() <= is_value.sum() else is_value).argmax())
        raise BadInputError(
            f"the target mixes numbers and text: {target.place(k)} holds '{target.texts[k][:40]}'; "
            "mend it, or give --missing"
        )
    if options.positive_class:
        return against_the_rest(texts, numbers, is_label | is_value, options.positive_class)
    if len(labels) > max(2, is_label.sum() / 2):
        raise BadInputError(
            f"the target is text with {len(labels)} values, {listed(list(texts[is_label]))}, which "
            "are too many for classes; give another --target, or --positive-class LABEL to set "
            "one against the rest"
        )
    if not labels:
        return Response(numbers)
    classes = sorted(labels)
    codes_by_label = {label: code for code, label in enumerate(classes)}
    return Response(np.array([codes_by_label.get(text, np.nan) for text in texts], float), classes)


def samples_in_use(
    data: Data, axis: int, target: Target, b: Response, options: argparse.Namespace
) -> Array:
    """A mask. Refuses a missing target, unless an option says what to do with it."""
    missing = np.isnan(b.values)
    if missing.all():
        raise BadInputError(
            f"the target in {target.source} is missing for every sample; give another --target, "
            "or --no-target"
        )
    if not missing.any() or (options.keep_missing and not options.drop_missing):
        return np.ones(len(missing), bool)
    absent = np.zeros_like(missing) if target.absent is None else target.absent
    if target.remark:
        note(target.remark)
    if options.drop_missing or data.is_plink:
        texts = [
            "no row" if absent[k] else target.texts[k] for k in np.flatnonzero(missing).tolist()
        ]
        note(f"left out {missing.sum()} sample(s) whose target is missing: {listed(texts)}")
        return ~missing
    if absent[k := int(missing.argmax())]:
        cause = f"the sample '{data.ids[axis][0].texts[k]}' is missing from {target.source}"
    else:
        cause = f"{target.place(k)} is missing ('{target.texts[k]}')"
        may_be_value = target.kinds[k] == NUMBER or (b.classes and target.texts[k])
        cause += ", unless --not-missing names that" if may_be_value else ""
    raise BadInputError(
        f"{cause}, and in all {missing.sum()} sample(s) have no target; fill it in, or give "
        "--drop-missing to leave them out"
    )
