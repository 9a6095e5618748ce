"""The library's messages, which speak of the command's options, in the words of Python."""

import re
from collections.abc import Iterable, Mapping

from pardal._options import ARGUMENTS, option_table

# What the messages call the data and the penalty's weight. An estimator may have its own words.
TERMS = {"A": "X", "b": "y", "lambda": "alpha", "lambda_max": "alpha_max"}
LOSSES = {
    "squared": "Lasso",
    "logistic": "LogisticRegression",
    "multinomial": "multi_class='multinomial'",
    "poisson": "PoissonRegressor",
    "cox": "CoxRegressor",
}

# These stay as they are: quoted names, and the command lines of other programs.
VERBATIM = r"(?<!\w)'.*?'(?!\w)|\b(?:plink2|pardal-convert|mpirun|srun)\b[^;]*"
# An option, with the next word, which may be its value.
OPTION = r"(?<![\w-])--(?P<option>[a-z][a-z0-9-]*)(?P<next> [\w:/-]+(?:[.,]\w+)*)?"
TERM = rf"(?<![^\s(])(?P<term>{'|'.join(TERMS)})(?=[,;:)]?(?:\s|$)|'s\b)(?P<value>(?= = ))?"
NUMBER = r"\d[\d.e-]*"
TARGET = re.compile(r"target ('.*?')(:| is not fitted:) (.*)", re.DOTALL)
MOST_TARGETS_SHOWN = 5


class Wording:
    def __init__(self, own: Mapping[str, str]) -> None:
        self.names = {**TERMS, **ARGUMENTS, **own}
        self.paths: dict[str, str] = {}  # those that a message may name, and what to show for each

    def __call__(self, message: str) -> str:
        paths = map(re.escape, sorted(self.paths, key=len, reverse=True))
        pattern = "|".join([*(rf"(?<!\w){path}(?!\w)" for path in paths), VERBATIM, OPTION, TERM])
        reworded = re.sub(pattern, self.reword, message.replace("add --loss", "use --loss"))
        return reworded.replace(" a alpha", " an alpha")

    def reword(self, found: re.Match[str]) -> str:
        if found["term"]:
            name = self.names[found["term"]]
            is_scaled = found["value"] is not None and name.startswith("alpha")
            return f"{name} * n_samples" if is_scaled else name
        if found["option"] and (key := found["option"].replace("-", "_")) in option_table():
            return self.argument(key, found["next"] or "")
        return self.paths.get(found[0], found[0])

    def argument(self, key: str, rest: str) -> str:
        name, form, word = self.names.get(key, key), option_table()[key].value, rest.strip()
        if key == "loss" and word in LOSSES:
            return LOSSES[word]
        if not form:
            return name + ("" if word == "takes" else "=True") + self(rest)
        if re.fullmatch(NUMBER, word) and form != "DATA":
            return f"{name}={word}"
        if word in form.split("|") or re.fullmatch(rf"{NUMBER}[KMGT]|.*\w[:/.]\w.*|/.*", word):
            return f"{name}={word!r}"
        return name + self(rest)


def merged(warnings: Iterable[str]) -> dict[str, str]:
    """For the first of those that say the same of many targets, a text that counts the others."""
    kinds: dict[str, list[str]] = {}
    for text in warnings:
        found = TARGET.fullmatch(text)
        kind = found[2] + re.sub(rf"-?{NUMBER}(\+\d+)?", "", found[3]) if found else text
        kinds.setdefault(kind, []).append(text)
    texts = {}
    for first, *others in kinds.values():
        names = [found[1] for found in map(TARGET.fullmatch, others[:MOST_TARGETS_SHOWN]) if found]
        listed = ", ".join(names + ["..."] * (len(others) > len(names)))
        texts[first] = f"{first}. Likewise for {len(others)} more: {listed}" if others else first
    return texts
