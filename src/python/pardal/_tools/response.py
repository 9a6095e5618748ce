"""Turning the target's entries into b: numbers or classes, and what is missing."""

import argparse
import contextlib
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pardal._tools.cells import is_missing, is_number, is_text, to_number
from pardal._tools.data import Array, Data, Target
from pardal._tools.launch import BadInputError, note
from pardal._tools.matching import ABSENT
from pardal._tools.missing import PLINK_MISSING, find_missing, missing_codes

# These usually stand for a missing value, but may be the other of two classes.
ALSO_LABELS = {"none", "-", "missing"}


@dataclass(frozen=True)
class Response:
    values: Array  # NaN where missing
    classes: list[str] | None = None  # if so, the values count these from 0


def find_labels(texts: list[str], options: argparse.Namespace) -> set[str]:
    distinct = set(texts) - set(options.missing)
    labels = set(filter(is_text, distinct)) | (
        distinct & set(filter(is_missing, options.not_missing))
    )
    doubtful = {text for text in distinct if text.lower() in ALSO_LABELS}
    if len(labels) == 1 == len(doubtful) and labels | doubtful == distinct - {"", "NA"}:
        return labels | doubtful
    return labels | (doubtful & {options.positive_class})


def parse_numbers(target: Target, entries: Array, texts: Array, skipped: set[str]) -> Array:
    values = np.full(len(entries), np.nan)
    for sample, k in enumerate(entries.tolist()):
        if k == ABSENT or texts[sample] in skipped:
            continue
        try:
            values[sample] = target.number(target.texts[k])
        except ValueError:
            values[sample] = math.inf
        if math.isinf(values[sample]):
            raise BadInputError(
                f"{target.place(k)} holds '{target.texts[k][:40]}', which is not a finite number; "
                "mend it, or give --decimal, --target-decimal or --missing"
            )
    return values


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
    positive = texts == label
    with contextlib.suppress(ValueError):
        positive |= numbers == to_number(label)
    if not (positive & present).any():
        raise BadInputError(
            f"--positive-class {label} is no label of the target, which has "
            f"{listed(list(texts[present]))}; choose one of these"
        )
    rest = list(texts[present & ~positive])
    alike = [text for text in rest if is_text(text) and spelled(text) == spelled(label)]
    if alike:
        note(f"warning: {listed(alike)} count against '{label}'; if they mean it, spell them alike")
    note(f"set against '{label}': {listed(rest) or 'nothing'}")
    return Response(np.where(present, positive, np.nan), [f"not {label}", label])


def as_response(target: Target, entries: Array, options: argparse.Namespace) -> Response:
    texts = np.array(["" if k == ABSENT else target.texts[k] for k in entries.tolist()], object)
    texts[:] = [unicodedata.normalize("NFC", text) for text in texts]  # macOS splits accents off
    labels = find_labels(list(texts), options)
    numbers = parse_numbers(target, entries, texts, labels | set(options.missing))
    codes = missing_codes(options, plink_codes(numbers, options) if target.is_plink else ())
    numbers[find_missing(numbers, codes)] = np.nan
    is_label, is_value = np.array([text in labels for text in texts]), ~np.isnan(numbers)
    if labels and is_value.any() and (not options.positive_class or len(labels) == 1):
        k = entries[(is_label if is_label.sum() <= is_value.sum() else is_value).argmax()]
        raise BadInputError(
            f"the target mixes numbers and text: {target.place(k)} holds '{target.texts[k][:40]}'; "
            "mend it, or give --missing"
        )
    if options.positive_class:
        return against_the_rest(texts, numbers, is_label | is_value, options.positive_class)
    if len(labels) > 2:
        raise BadInputError(
            f"the target is text with {len(labels)} values, {listed(list(texts[is_label]))}; give "
            "--positive-class LABEL to set one against the rest"
        )
    if not labels:
        return Response(numbers)
    classes = sorted(labels)
    return Response(np.where(is_label, texts != classes[0], np.nan), classes)


def samples_in_use(
    data: Data, axis: int, target: Target, entries: Array, b: Response, options: argparse.Namespace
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
    if options.drop_missing or data.is_plink:
        texts = ["no row" if k == ABSENT else target.texts[k] for k in entries[missing]]
        note(f"left out {missing.sum()} sample(s) whose target is missing: {listed(texts)}")
        return ~missing
    sample = int(missing.argmax())
    if (k := entries[sample]) == ABSENT:
        cause = f"the sample '{data.ids[axis][0].texts[sample]}' is missing from {target.source}"
    else:
        cause = f"{target.place(k)} is missing ('{target.texts[k]}')"
        may_be_value = is_number(target.texts[k]) or (b.classes and target.texts[k])
        cause += ", unless --not-missing names that" if may_be_value else ""
    raise BadInputError(
        f"{cause}, and in all {missing.sum()} sample(s) have no target; fill it in, or give "
        "--drop-missing to leave them out"
    )
