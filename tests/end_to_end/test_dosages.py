""".pgen and BGEN files as problems, against what plink2 finds in them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from dosages import STEPS, exported, linked_study, record_types, save_bgen, save_pgen
from filesets import Fileset, imputed_model, plink, write_table
from running import read_file, run

FIT = ["--intercept", "--lambda-ratio", 0.05]
PATH = ["--intercept", "--standardize", "--num-lambdas", 8, "--lambda-min-ratio", 0.05]
REFERENCE = Path("/usr/share/doc/shapeit4/examples/test")


def check_fit(pardal, problem, numbers, trait, *options, kind="dosages", ranks=1):
    result = pardal.fit("path", problem, *PATH, *options, ranks=ranks)
    imputed_model(numbers, trait, intercept=True, standardize=True).check(result)
    assert result["matrix_kind"] == kind
    return result


def read_every_entry(pardal, problem, n, *options):
    """Through a made-up path, whose point j has a 1 for variant j alone."""
    pardal(
        "path",
        problem,
        "--lambdas",
        ",".join(str(1e9 + j) for j in range(n)),
        "-o",
        "unit.h5",
        *options,
    )
    with h5py.File("unit.h5", "r+") as file:
        for name in [name for name in file if name.startswith("support_")]:
            del file[name]
        for name in [name for name in file["path"] if name.startswith("support")]:
            del file["path"][name]
        for name, values in {
            "data": np.ones(n),
            "indices": np.arange(n),
            "indptr": np.arange(n + 1),
        }.items():
            del file["path/w"][name]
            file["path/w"][name] = values
        file["path/support"], file["path/support_means"] = np.arange(n), np.full(n, 3.0)
    pardal("predict", "unit.h5", problem, "-o", "entries.h5", "--quiet", *options)
    entries = read_file("entries.h5")["prediction"].T
    return np.where(entries == 3, np.nan, entries)


@pytest.mark.parametrize(("m", "dosages"), [(255, False), (256, True), (601, True)])
def test_every_entry_of_a_pgen(pardal, m, dosages):
    pgen = save_pgen(linked_study(m, 90, m), dosages=dosages)
    types = set(record_types(pgen))
    assert {kind & 7 for kind in types} >= {0, 1, 2, 3, 4, 6, 7}
    assert not dosages or ({kind & 0x60 for kind in types} >= {0, 0x20, 0x60} and max(types) > 0xE0)
    numbers = exported("--pfile", "study")
    assert np.array_equal(read_every_entry(pardal, pgen, 90), numbers, equal_nan=True)


@pytest.mark.parametrize(
    "version", ["bgen-1.2 bits=8", "bgen-1.2", "bgen-1.3 bits=11", "bgen-1.3 ref-first"]
)
def test_every_entry_of_a_bgen(pardal, version):
    save_pgen(linked_study(67, 30))
    plink("2", "--pfile", "study", "--export", *version.split(), "--out", "study")
    source = ["--bgen", "study.bgen", "ref-first", "--sample", "study.sample"]
    numbers = exported(*source, counted="REF")
    entries = read_every_entry(pardal, "study.bgen", 30)
    assert np.mean(abs(entries - numbers) > 0) < 0.01  # plink2 rounds near ties either way
    assert np.allclose(entries, numbers, rtol=0, atol=1 / STEPS, equal_nan=True)


@pytest.mark.parametrize("compress", [False, True])
def test_every_width_and_ploidy_of_a_bgen(pardal, compress):
    random, m = np.random.default_rng(0), 21
    variants, expected = [], []
    for bits in range(1, 33):
        for phased, ploidies in (
            (0, np.full(m, 2)),
            (1, np.full(m, 2)),
            (bits % 2, 1 + np.arange(m) % 2),
        ):
            one, absent = 2**bits - 1, random.random(m) < 0.1
            first = random.integers(0, one + 1, m) * ~absent
            second = random.integers(0, one + 1 - first * (not phased)) * ~absent * (ploidies - 1)
            values = np.c_[first, second][np.arange(2) < ploidies[:, None]].tolist()
            variants.append(("AC", ploidies + 128 * absent, phased, bits, values))
            copies = (first * np.where(phased & (ploidies == 2), 1, 2) + second) / one
            expected.append(np.where(absent, np.nan, (copies * STEPS).round() / STEPS))
    ids = [f"s{i}" for i in range(m)]
    bgen = save_bgen("own.bgen", ids, variants, compress)
    write_table("y.txt", pd.DataFrame({"IID": ids, "y": random.random(m)})[::-1], header=True)
    entries = read_every_entry(pardal, bgen, len(variants), "--target", "y.txt:y")
    assert np.array_equal(entries, np.transpose(expected), equal_nan=True)
    pardal.refuses("solve", bgen, *FIT, saying="has no phenotype")


def test_hard_calls_stay_at_two_bits_whatever_their_companions(pardal):
    study = linked_study(50, 70)
    expected = pardal.fit("path", study.save(), *PATH)
    for k, options in enumerate(
        ["--make-pgen vzs", "--make-bpgen", "--make-pgen format=2 pvar-cols=+qual,+cm"]
    ):
        plink("2", "--bfile", "study", *options.split(), "--out", f"other{k}")
        result = check_fit(
            pardal, f"other{k}", study.calls, study.fam.trait, kind="genotypes", ranks=1 + k
        )
        assert result["fingerprint"] == expected["fingerprint"]
        assert list(result["support_alleles"]) == list(expected["support_alleles"])
    pardal("verify", "other0.pgen", "result.h5")
    for companion in "other0.pvar.zst", "other0.psam":
        pardal.refuses("info", companion, saying="name that: other0.pgen")
        pardal.refuses("solve", "other0", *FIT, "-o", companion, saying="is an input")


def test_records_past_the_first_block(pardal):
    plink(
        "2",
        "--seed",
        1,
        "--dummy",
        9,
        66000,
        0.1,
        "scalar-pheno",
        "dosage-freq=0.3",
        "--out",
        "long",
    )
    trait = pd.read_csv("long.psam", sep="\t").PHENO1
    result = pardal.fit("solve", "long.pgen", *FIT, ranks=3)
    imputed_model(exported("--pfile", "long"), trait, intercept=True).check(result)


@pytest.mark.parametrize(("storage", "ranks"), [("memory", 3), ("disk", 2)])
def test_a_list_of_all_formats_one_with_fewer_samples(pardal, storage, ranks):
    study = linked_study(90, 60)
    fewer = np.random.default_rng(0).permutation(90)[:70]
    first = study.take(np.arange(20))
    Fileset(first.calls[fewer], first.bim, first.fam.iloc[fewer]).save("a")
    numbers = [np.where(np.isin(np.arange(90), fewer)[:, None], first.calls, np.nan)]
    for name, part in ("b", np.arange(20, 40)), ("c", np.arange(40, 60)):
        save_pgen(study.take(part), name)
        numbers.append(exported("--pfile", name))
    plink("2", "--pfile", "c", "--export", "bgen-1.3", "--out", "c")
    numbers[2] = exported("--bgen", "c.bgen", "ref-last", "--sample", "c.sample")
    Path("c.sample").rename("people.sample")
    Path("all.bedlist").write_text("a\nb.pgen\nc.bgen people.sample\n")
    where = ["--storage", storage]
    result = check_fit(
        pardal, "all.bedlist", np.hstack(numbers), study.fam.trait, *where, ranks=ranks
    )
    assert result["storage"] == storage
    assert "a.fam has 70 of the 90" in pardal("verify", "all.bedlist", "result.h5", *where).stderr


def test_scores_are_plink2s_whichever_allele_a_file_counts(pardal):
    study = linked_study(80, 40)
    study.calls[:] = np.nan_to_num(study.calls)
    result = pardal.fit("solve", save_pgen(study), *FIT)
    Path("weights.txt").write_text(pardal("info", "result.h5", "--score").stdout)
    plink(
        "2",
        "--pfile",
        "study",
        "--score",
        "weights.txt",
        "header",
        "cols=+scoresums",
        "--export",
        "bgen-1.2",
        "ref-first",
    )
    expected = pd.read_csv("plink2.sscore", sep="\t").SCORE1_SUM + result["intercept"]
    for problem, swapped in ("study.pgen", 0), ("plink2.bgen", result["nonzeros"]):
        report = pardal.json("predict", "result.h5", problem, "-o", "scores.csv", ranks=2)
        assert report["variants"]["swapped"] == swapped
        assert np.allclose(pd.read_csv("scores.csv").prediction, expected, atol=1e-4)


def test_targets_that_lack_different_samples_have_their_own_means(pardal):
    study = linked_study(70, 50)
    pgen, random = save_pgen(study), np.random.default_rng(1)
    traits = {name: study.fam.trait.where(random.random(70) < 0.8) for name in "abc"}
    write_table("traits.txt", study.fam[["FID", "IID"]].assign(**traits), header=True)
    report = pardal.json(
        "solve", pgen, *FIT, "--targets", "traits.txt", "--screening", "on", "-o", "all.h5", ranks=2
    )
    for target in report["targets"]:
        alone = pardal.fit("solve", pgen, *FIT, "--target", f"traits.txt:{target['name']}")
        imputed_model(exported("--pfile", "study"), traits[target["name"]], intercept=True).check(
            alone
        )
        assert target["objective"] == pytest.approx(alone["objective"], rel=2e-6)


def test_real_imputed_dosages(pardal):
    """The 1000 Genomes Project's samples, from Debian's shapeit4-example, imputed by minimac4."""
    if not (REFERENCE.exists() and shutil.which("minimac4")):
        pytest.skip("shapeit4-example or minimac4 is not installed")
    region, fields = ["-r", "20:1000000-1020000"], ["-f", "GT,HDS,DS", "-O", "vcf.gz"]
    run(
        [
            "minimac4",
            "--compress-reference",
            *region,
            REFERENCE / "reference.vcf.gz",
            "-o",
            "panel.msav",
        ]
    )
    run(
        [
            "minimac4",
            "panel.msav",
            REFERENCE / "scaffold.vcf.gz",
            *region,
            *fields,
            "-o",
            "real.vcf.gz",
        ]
    )
    plink("2", "--vcf", "real.vcf.gz", "dosage=HDS", "--make-pgen", "--out", "real")
    plink("2", "--pfile", "real", "--export", "bgen-1.2", "--out", "real")
    samples = pd.read_csv("real.psam", sep="\t")["#IID"]
    write_table(
        "y.txt", pd.DataFrame({"IID": samples, "y": np.arange(len(samples)) / 7}), header=True
    )
    assert len(set(record_types("real.pgen"))) > 8
    for source in (
        ["--pfile", "real"],
        ["--bgen", "real.bgen", "ref-last", "--sample", "real.sample"],
    ):
        numbers = exported(*source)
        entries = read_every_entry(pardal, source[1], numbers.shape[1], "--target", "y.txt:y")
        assert np.array_equal(entries, numbers, equal_nan=True)


def test_damage_is_refused_with_the_variants_name(pardal):
    save_pgen(linked_study(80, 12))
    plink("2", "--pfile", "study", "--export", "bgen-1.2", "--out", "study")
    for name in "study.pgen", "study.bgen":
        whole = Path(name).read_bytes()
        Path(name).write_bytes(whole[:-1])
        pardal.refuses(
            "solve", name, *FIT, saying=["variant 12 of 12 ('rs11' at 2:1200)", "cut short"]
        )
        at = 20 + 11 if name.endswith("pgen") else len(whole) - 9  # the record's type, or its data
        Path(name).write_bytes(whole[:at] + bytes([whole[at] ^ 0x45]) + whole[at + 1 :])
        pardal.refuses("solve", name, *FIT, saying=["'rs11'", "is damaged"], ranks=2)
        Path(name).write_bytes(whole)
    for name, problem, words in [
        ("study.psam", "study.pgen", "has 80 samples, but study.psam lists 79"),
        ("study.pvar", "study.pgen", "has 12 variants, but study.pvar lists 11"),
        ("study.sample", "study.bgen", "has 80 samples, but study.sample lists 79"),
    ]:
        lines = Path(name).read_text().splitlines(keepends=True)
        Path(name).write_text("".join(lines[:-1]))
        pardal.refuses("solve", problem, *FIT, saying=words)
        Path(name).write_text("".join(lines))
    Path("study.sample").write_text("".join(lines[:2] + lines[:1:-1]))
    pardal.refuses("solve", "study.bgen", *FIT, saying="in another order than study.sample")


def test_what_is_not_read_is_named(pardal):
    plain = ("AC", [2, 2], 0, 8, [1, 2, 3, 4])
    write_table("y.txt", pd.DataFrame({"IID": ["a", "b"], "y": [0.5, 2]}), header=True)
    for variant, words in [
        (("ACG", [2, 2], 0, 8, [0] * 10), "has 3 alleles"),
        (("AC", [3, 2], 0, 8, [0] * 5), "more than two copies"),
    ]:
        save_bgen("odd.bgen", "ab", [plain, variant])
        pardal.refuses("solve", "odd.bgen", *FIT, "--target", "y.txt:y", saying=["'rs1'", words])


def test_the_line_that_converts_bgen_1_1_works(pardal):
    study = linked_study(30, 20)
    plink("2", "--bfile", study.save()[:-4], "--export", "bgen-1.1", "--out", "old")
    Path("old.sample").rename("elsewhere")
    message = pardal.refuses("info", "old.bgen", saying="put its .sample beside it")
    Path("elsewhere").rename("old.sample")
    plink("2", *message.split("with: plink2 ")[1].split())
    check_fit(pardal, "converted.pgen", study.calls, study.fam.trait, kind="genotypes")


def test_a_sample_file_with_no_sex_and_no_phenotype(pardal):
    study = Fileset.random(20, 5)
    study.fam = study.fam.assign(FID=[f"id{i}" for i in range(20)], IID=lambda fam: fam.FID, sex=0)
    study.save()
    plink("2", "--bfile", "study", "--no-psam-pheno", "--export", "bgen-1.2", "--out", "bare")
    assert (
        Path("bare.sample").read_text().startswith("ID_1 ID_2 missing sex\n0 0 0 D\nid0 id0 0 NA")
    )
    check_fit(pardal, "bare.bgen", study.calls, study.fam.trait, "--target", "study.fam:6")
