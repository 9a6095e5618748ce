"""Small PLINK filesets, written and read by bed-reader, and PLINK itself."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from judge import Model
from running import run


def bed_reader():
    return pytest.importorskip("bed_reader")


def plink(version, *arguments):
    if not shutil.which(f"plink{version}"):
        pytest.skip(f"plink{version} is not installed")
    return run([f"plink{version}", "--memory", 640, "--threads", 1, *arguments])


def write_table(path, table, **settings):
    table.to_csv(path, **{"sep": " ", "header": False, "index": False, "na_rep": "NA"} | settings)
    return path


@dataclass
class Fileset:
    calls: np.ndarray  # copies of the first allele; NaN for a missing call
    bim: pd.DataFrame
    fam: pd.DataFrame

    @staticmethod
    def random(m, n, missing=0.05, seed=0):
        """IIDs repeat in different families, and no variant is A/T or C/G."""
        random = np.random.default_rng(seed)
        calls = random.binomial(2, random.uniform(0.2, 0.8, n), (m, n)).astype(float)
        trait = calls @ random.standard_normal(n) + random.standard_normal(m)
        calls[random.random((m, n)) < missing] = np.nan
        bim = {"chromosome": [str(1 + 2 * j // n) for j in range(n)]}
        bim |= {"id": [f"rs{j}" for j in range(n)], "cm": 0, "position": 100 * np.arange(1, n + 1)}
        bim |= {"a1": random.choice(["A", "T"], n), "a2": random.choice(["C", "G"], n)}
        fam = {"FID": [f"f{i // 2}" for i in range(m)], "IID": [f"p{i % 2}" for i in range(m)]}
        fam |= {"father": 0, "mother": 0, "sex": 1 + np.arange(m) % 2, "trait": trait.round(4)}
        return Fileset(calls, pd.DataFrame(bim), pd.DataFrame(fam))

    def take(self, variants):
        bim = self.bim.iloc[variants].reset_index(drop=True)
        return Fileset(self.calls[:, variants].copy(), bim, self.fam.copy())

    def with_trait(self, trait):
        return replace(self, fam=self.fam.assign(trait=trait))

    def swap(self, variants):
        self.calls[:, variants] = 2 - self.calls[:, variants]
        self.bim.loc[variants, ["a1", "a2"]] = self.bim.loc[variants, ["a2", "a1"]].to_numpy()

    def save(self, name="study"):
        bed_reader().to_bed(f"{name}.bed", self.calls, num_threads=1)
        write_table(f"{name}.bim", self.bim, sep="\t")
        write_table(f"{name}.fam", self.fam)
        return f"{name}.bed"

    def save_split(self, name, *cuts):
        parts = np.split(np.arange(len(self.bim)), cuts)
        beds = [Path(self.take(part).save(f"{name}{k}")).name for k, part in enumerate(parts)]
        Path(f"{name}.bedlist").write_text("".join(f"{bed}\n" for bed in beds))
        return f"{name}.bedlist"

    def model(self, trait=None, **settings):
        return imputed_model(self.calls, self.fam.trait if trait is None else trait, **settings)


def imputed_model(calls, trait, **settings):
    trait = np.asarray(trait, float)
    used = ~np.isnan(trait)
    means = np.nansum(calls[used], axis=0) / np.maximum(1, (~np.isnan(calls[used])).sum(axis=0))
    b = np.where(used, trait, trait[used][0])
    return Model(np.where(np.isnan(calls), means, calls), b, s=1.0 * used, **settings)
