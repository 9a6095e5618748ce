"""Imputed genotypes as .pgen and BGEN, and the numbers that plink2 finds in them."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from filesets import Fileset, plink, write_table

STEPS = 16384


def exported(*source, counted="ALT"):
    """Each sample's count of ALT, or of REF. plink2 prints enough digits to tell its steps."""
    plink("2", *source, "--export", "Av", "--out", "exported")
    of_ref = pd.read_csv("exported.traw", sep="\t").iloc[:, 6:].to_numpy(float).T
    of_ref = (of_ref * STEPS).round() / STEPS
    return 2 - of_ref if counted == "ALT" else of_ref


def linked_study(m, n, seed=0):
    """Rare, common and nearly fixed variants, many like the one before, which plink2 exploits."""
    random = np.random.default_rng(seed)
    study = Fileset.random(m, n, 0, seed)
    study.calls[:] = random.binomial(2, random.choice([0.01, 0.15, 0.5, 0.99], n), (m, n))
    for j in np.flatnonzero(random.random(n) < 0.4)[1:]:
        alike = study.calls[:, j - 1] if j % 3 else 2 - study.calls[:, j - 1]
        study.calls[:, j] = np.where(random.random(m) < 0.02, study.calls[:, j], alike)
    trait = study.calls @ random.standard_normal(n) + random.standard_normal(m)
    study.calls[random.random((m, n)) < random.choice([0, 0.01, 0.2], n)] = np.nan
    study.calls[3:, n // 2] = np.nan
    study.fam = study.fam.assign(IID=[f"p{i}" for i in range(m)], trait=trait.round(4))
    return study


def save_pgen(study, name="study", dosages=True, seed=0):
    """Through a VCF, in which no, a few, many or all samples have a dosage, phased or not."""
    random = np.random.default_rng(seed)
    ids = (study.fam.FID + "_" + study.fam.IID).tolist()
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=HDS,Number=.,Type=Float,Description="">']
    lines += ['##FORMAT=<ID=DS,Number=A,Type=Float,Description="">']
    lines += ["\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids])]
    for variant, calls in zip(study.bim.itertuples(), study.calls.T, strict=True):
        blurred, phased = random.choice([0, 0.02, 0.5, 1]), random.choice([0, 0.5, 1])
        cells = []
        for call in calls:
            copies = random.permutation([int(call > 0), int(call > 1)])
            blur = random.uniform(0, 0.2, 2) * (dosages and random.random() < blurred)
            each, mark = abs(copies - blur), "|" if random.random() < phased else "/"
            haploid = f"{each[0]:.3f},{each[1]:.3f}" if mark == "|" else "."
            cell = f"{copies[0]}{mark}{copies[1]}:{each.sum():.3f}:{haploid}"
            cells.append("./.:.:." if np.isnan(call) else cell)
        about = [variant.chromosome, variant.position, variant.id, variant.a2, variant.a1]
        lines.append("\t".join(map(str, [*about, ".", ".", ".", "GT:DS:HDS", *cells])))
    Path(f"{name}.vcf").write_text("\n".join(lines) + "\n")
    columns = {"FID": "#FID", "sex": "SEX"}
    samples = study.fam[["FID", "IID", "sex", "trait"]].rename(columns=columns)
    write_table(f"{name}.samples", samples, header=True)
    source = ["--vcf", f"{name}.vcf", *["dosage=HDS"] * dosages, "--psam", f"{name}.samples"]
    plink("2", *source, "--id-delim", "_", "--make-pgen", "--out", name)
    return f"{name}.pgen"


def record_types(path):
    """Of a .pgen of one block."""
    data = Path(path).read_bytes()
    count = int.from_bytes(data[3:7], "little")
    if data[11] & 4:
        return list(data[20 : 20 + count])
    return [data[20 + j // 2] >> 4 * (j % 2) & 15 for j in range(count)]


def counted(text, size=2):
    return len(text).to_bytes(size, "little") + text.encode()


def save_bgen(path, ids, variants, compress=True):
    """Each variant is its alleles, ploidies, whether it is phased, bits and stored values."""
    names = b"".join(map(counted, ids))
    samples = struct.pack("<II", 8 + len(names), len(ids)) + names
    flags = compress | 2 << 2 | 1 << 31
    header = struct.pack("<IIII4sI", 20 + len(samples), 20, len(variants), len(ids), b"bgen", flags)
    records = []
    for j, (alleles, ploidies, phased, bits, values) in enumerate(variants):
        packed = sum(int(value) << bits * k for k, value in enumerate(values))
        limits = [f(int(ploidy) & 63 for ploidy in ploidies) for f in (min, max)]
        data = struct.pack("<IHBB", len(ids), len(alleles), *limits) + bytes(map(int, ploidies))
        data += bytes([phased, bits]) + packed.to_bytes((bits * len(values) + 7) // 8, "little")
        block = struct.pack("<I", len(data)) + zlib.compress(data) if compress else data
        about = (
            counted("")
            + counted(f"rs{j}")
            + counted("01")
            + struct.pack("<IH", j + 1, len(alleles))
        )
        about += b"".join(counted(allele, 4) for allele in alleles)
        records.append(about + struct.pack("<I", len(block)) + block)
    Path(path).write_bytes(header + samples + b"".join(records))
    return path
