"""Every command line that pardal prints as advice is taken from its output, and run by a shell.

test_scoring.py runs those for plink2's scores, and test_cluster.py those for SLURM.
"""

import gzip
import json
import os
import re
import shlex
import shutil
import sys
import unicodedata
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from converting import convert, converted, read_problem, refusal
from filesets import Fileset, plink
from running import BUILD, MPIEXEC, ROOT, random_problem, require_open_mpi, run, write_file
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file

A, B = random_problem(24, 30)
STUDY = Fileset.random(24, 9)
STUDY.bim.loc[8, "chromosome"] = "scaffold_7"
CONVERTER = shlex.join([sys.executable, "-B", str(ROOT / "scripts" / "pardal-convert")])
PROGRAMS = f"""
pardal-convert() {{ {CONVERTER} "$@"; }}
plink2() {{ command plink2 --memory 640 --threads 1 "$@"; }}
mpirun() {{ command {MPIEXEC} "$@"; }}
"""


def shell(line, first=""):
    program = line.split()[0]
    if not program.startswith("pardal") and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    path = f"{BUILD}{os.pathsep}{os.environ['PATH']}"
    return run(
        ["bash", "-ec", f"{PROGRAMS}{first}\n{line}"],
        env=dict(os.environ, PATH=path),
        errors="replace",
    )


def advice_for(pardal, path):
    return pardal.refuses("info", path, saying=" with: ").split(" with: ")[1]


def quoted(text, start):
    return re.search(f"'({re.escape(start)}[^']*)'", text)[1]


def zip_up(path, to=None):
    data = gzip.compress(Path(path).read_bytes())
    Path(path).unlink()
    Path(to or f"{path}.gz").write_bytes(data)


def export(options, out="other"):
    STUDY.save()
    plink("2", "--bfile", "study", "--allow-extra-chr", *options.split(), "--out", out)


def assert_is_the_study(name="converted"):
    bim = pd.read_csv(f"{name}.bim", sep="\t", header=None)
    found = pytest.importorskip("bed_reader").open_bed(f"{name}.bed").read()
    calls = np.where(bim[4] == STUDY.bim.a1, found, 2 - found)
    assert np.array_equal(calls, STUDY.calls, equal_nan=True)


@pytest.mark.parametrize(
    ("options", "given", "then"),
    [
        ("--export vcf", "a b's.vcf", 'mv other.vcf "a b\'s.vcf"'),
        ("--export vcf", "-\udce9\n.vcf", "mv other.vcf ./$'-\\351\\n.vcf'"),
        ("--export bcf", "other.bcf", ""),
        ("--export ped", "other.ped", ""),
        ("--export ped", "other.ped.gz", "gzip other.ped"),
        ("--export tped", "other.tped", ""),
    ],
    ids=ascii,
)
def test_plink2_converts_other_genotypes(pardal, options, given, then):
    export(options)
    run(["bash", "-ec", then])
    shell(advice_for(pardal, f"./{given}"))
    assert_is_the_study()


@pytest.mark.parametrize("zipped", [False, True])
def test_plink2_rewrites_a_sample_major_bed(pardal, zipped):
    export("--export ind-major-bed")
    if zipped:
        zip_up("other.bim")
    shell(advice_for(pardal, "other.bed"))
    assert_is_the_study()


@pytest.mark.parametrize("name", ["study.bed.gz", "study.bed"])
def test_a_gzipped_bed_is_unpacked(pardal, name):
    zip_up(STUDY.save(), name)
    shell(advice_for(pardal, name))
    assert_is_the_study("study")


def test_plink2_options_that_are_named_mend_the_filesets(pardal):
    study = Fileset.random(24, 9)
    study.save("first")
    study.save("second")
    Path("all.bedlist").write_text("first\nsecond\n")
    pardal("solve", "first.bed", "--lambda", 0.01, "-o", "fit.h5")
    pardal.refuses("predict", "fit.h5", "all.bedlist", saying="plink2's --rm-dup")
    twice = study.take(np.repeat(np.arange(9), 2)).save("twice")
    shell(f"plink2 --bfile {twice[:-4]} --rm-dup --make-bed --out once")
    assert pardal.json("predict", "fit.h5", "once.bed")["variants"]["missing"] == 0


def save_table(path):
    pd.DataFrame(A).add_prefix("x").assign(y=B).to_csv(path, index=False)


def save_gct(path):
    genes = pd.DataFrame(A.T).add_prefix("s").rename(index="g{}".format).rename_axis("Name")
    genes.insert(0, "Description", "na")
    Path(path).write_text(f"#1.2\n{A.shape[1]}\t{len(A)}\n" + genes.to_csv(sep="\t"))
    np.savetxt("b.txt", B)


CONVERTIBLE = {
    "data.csv": save_table,
    "problem.h5": save_table,
    "data.csv.bz2": save_table,
    "data.xlsx": lambda path: (
        pd.DataFrame(A).add_prefix("x").assign(y=B).to_excel(path, index=False)
    ),
    "data.npy": lambda path: (np.save(path, A), np.save("b.npy", B)),
    "data.npz": lambda path: np.savez(path, A=A, b=B),
    "data.mat": lambda path: io.savemat(path, {"A": A, "b": B}),
    "data.mtx": lambda path: (io.mmwrite(path, sparse.coo_matrix(A)), np.savetxt("b.txt", B)),
    "data.gct": save_gct,
    "data.svm": lambda path: dump_svmlight_file(A, B, path, zero_based=False),
}


@pytest.mark.parametrize("name", CONVERTIBLE)
def test_the_converter_takes_the_line_that_names_it(pardal, name):
    CONVERTIBLE[name](name)
    program, *words = shlex.split(advice_for(pardal, name))
    output = words.pop(words.index("-o") + 1)
    words.remove("-o")
    code, messages = convert(*words, output=output)
    assert (program, code) == ("pardal-convert", 0), messages
    problem = read_problem(output)
    assert np.allclose(problem.a, A) and np.allclose(problem.b, B)


def test_the_converter_rewrites_a_file_of_a_newer_hdf5(pardal):
    with h5py.File("data.h5", "w", libver="latest") as file:
        file.create_dataset("A", data=A, compression="gzip")
        file["b"] = B
    if not pardal("info", "data.h5", code=None).returncode:
        pytest.skip("this HDF5 is as new as h5py's")
    shell(advice_for(pardal, "data.h5"))
    assert pardal.json("info", "problem.h5")["n"] == A.shape[1]


def test_the_converter_makes_the_copy_for_the_disk(pardal):
    with h5py.File("by rows.h5", "w") as file:
        file.create_dataset("A", data=A, chunks=(1, A.shape[1]), compression="gzip")
        file["b"] = B
    line = ["--lambda", 1, "--storage", "disk", "--json"]
    before = pardal("solve", "by rows.h5", *line)
    shell(re.search("this makes: (.*)", before.stderr)[1])
    after = pardal("solve", "columns.h5", *line)
    assert "warning" not in after.stderr
    objectives = [json.loads(done.stdout)["objective"] for done in (before, after)]
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "options"), [("other.vcf", "--export vcf"), ("other.bed", "--make-bed")]
)
def test_plink2_writes_the_table_that_the_converter_asks_for(pardal, name, options):
    study = Fileset.random(24, 9, missing=0)
    plink("2", "--bfile", study.save()[:-4], *options.split(), "--out", "other")
    line = quoted(refusal(name), "plink2").replace("FILE", name).replace("NAME", "other")
    shell(line if "--vcf" in line or "--bfile" in line else f"{line} --bfile other")
    assert np.array_equal(converted("plink2.raw", "--no-target").a, 2 - study.calls)


def test_zstd_unpacks_what_the_converter_cannot(pardal):
    save_table("data.csv")
    shell("zstd --rm data.csv")
    shell(f"{quoted(refusal('data.csv.zst'), 'zstd')} data.csv.zst")
    assert np.allclose(converted("data.csv").a, A)


def test_uconv_composes_the_accents_of_ids(pardal):
    ids = [f"Dvo\u0159\u00e1k{i}" for i in range(len(A))]
    write_file("data.h5", A=A, sample_ids=np.array([name.encode() for name in ids]))
    table = pd.DataFrame({"id": [unicodedata.normalize("NFD", name) for name in ids], "y": B})
    table.to_csv("t.csv", index=False)
    line = ["solve", "data.h5", "--lambda", 1, "--quiet", "--target"]
    advice = re.search("'(uconv [^']*)'", pardal(*line, "t.csv").stderr)[1]
    shell(f"{advice} t.csv > nfc.csv")
    assert pardal(*line, "nfc.csv").stderr == ""


def test_nccopy_converts_classic_netcdf(pardal):
    with io.netcdf_file("data.nc", "w") as file:
        file.createDimension("m", len(A))
        file.createDimension("n", A.shape[1])
        file.createVariable("A", "d", ("m", "n"))[:] = A
        file.createVariable("b", "d", ("m",))[:] = B
    line = quoted(pardal.refuses("info", "data.nc", saying="netCDF"), "nccopy")
    assert line == quoted(refusal("data.nc"), "nccopy")
    shell(f"{line} data.nc new.nc")
    assert pardal.json("info", "new.nc")["n"] == A.shape[1]


def test_h5ls_lists_what_a_file_has(pardal):
    write_file("data.h5", A=A, b=B, **{"deep/w": B**2})
    line = ["solve", "data.h5", "--lambda", 1, "--sample-weights", "weights"]
    assert (
        "/deep/w" in shell(quoted(pardal.refuses(*line, saying="h5ls"), "h5ls") + " data.h5").stdout
    )


def test_h5clear_frees_a_file_whose_writer_crashed(pardal):
    with h5py.File("open.h5", "w", libver=("v110", "v110")) as file:
        file.update(A=A, b=B)
        file.flush()
        shutil.copy("open.h5", "data.h5")
    shell(quoted(pardal.refuses("info", "data.h5", saying="crashed"), "h5clear") + " data.h5")
    assert pardal.json("info", "data.h5")["n"] == A.shape[1]


def test_the_launches_that_give_threads_their_cores(pardal):
    require_open_mpi()
    cores = sorted(os.sched_getaffinity(0))
    listed = run(["lscpu", "--parse=CPU,SOCKET,CORE"]).stdout.split()
    if len({row.partition(",")[2] for row in listed if row.split(",")[0] in map(str, cores)}) < 2:
        pytest.skip("there is one core")
    line = ["solve", write_file("data.h5", A=A, b=B), "--lambda", "1", "--threads", "2"]
    advice = pardal(*line, preexec_fn=lambda: os.sched_setaffinity(0, cores[:1])).stderr
    first, second = re.findall("'(mpirun [^']*)'", advice)
    for launch in (first, second):
        unbound = "unset OMPI_MCA_hwloc_base_binding_policy"
        assert "warning" not in shell(f"{launch} -n 1 pardal {' '.join(line)}", unbound).stderr


def test_the_lines_that_point_to_help(pardal):
    write_file("data.h5", A=A, b=B)
    Path("noise").write_bytes(b"\1\2\3")
    mistakes = [[], ["frobnicate"], ["cv", "--frobnicate"], ["solve", "data.h5", "--score"]]
    said = "".join(pardal(*words, code=2).stderr for words in [*mistakes, ["info", "noise"]])
    said += pardal("--help").stdout
    lines = set(re.findall("'(pardal[ -][^']*)'", said))
    assert len(lines) >= 6
    for line in lines:
        assert shell(line.replace("PROBLEM", "data.h5").replace("COMMAND", "path")).stdout


def test_the_examples_in_the_help(pardal):
    ids = np.array([f"s{i}" for i in range(len(A))], "S")
    for name in ("data.h5", "test.h5"):
        write_file(name, A=A, b=B, sample_ids=ids)
    pd.DataFrame({"id": ids.astype(str), "height": B}).to_csv("traits.csv", index=False)
    STUDY.fam[["FID", "IID"]].assign(height=B, weight=-B).to_csv("pheno.txt", sep=" ", index=False)
    STUDY.save(), STUDY.save("other")
    shell("plink2 --bfile study --allow-extra-chr --make-pgen --out study")
    shell("plink2 --bfile other --allow-extra-chr --export bgen-1.2 --out other")
    write_file("cells.h5ad", X=A, **{"obs/disease": 1 * (B > 0)})
    pardal("solve", "study.bed", "--targets", "pheno.txt", "--lambda", 1, "-o", "traits.h5")
    pardal("solve", "study.bed", "--lambda", 1, "-o", "genetic.h5")
    people = STUDY.fam[["FID", "IID"]]
    people[2:].to_csv("unrelated.txt", sep=" ", index=False, header=False)
    split = np.resize(["train", "train", "val", "test"], len(B))
    people.assign(split=split).to_csv("split.txt", sep=" ", index=False)
    for command in ("solve", "path", "cv", "predict", "verify", "info", "generate"):
        examples = pardal(command, "--help").stdout.split("Examples:\n")[1].split("\n\n")[0]
        for line in re.split(r"(?<!\\)\n", examples):
            if "other.b" in line or "--score" in line:
                line = line.replace("fit.h5", "genetic.h5")
            if "--resume" in line:  # which would find the result of the example before
                Path("data.result.h5").unlink()
            line = line.replace("pheno.txt:split", "split.txt:split")
            shell(line.replace("-n 4", "-n 2").replace("-n 65536", "-n 256"))


def test_the_examples_in_the_converters_help(pardal):
    frame = pd.DataFrame(A).add_prefix("x").assign(age=B, site="north")
    frame.to_csv("table.csv", index=False)
    save_gct("genes.gct")
    status = {"id": [f"s{i}" for i in range(len(A))], "status": np.where(B > 0, "tumour", "normal")}
    pd.DataFrame(status).to_csv("traits.csv", index=False)
    CONVERTIBLE["data.npy"]("A.npy")
    io.savemat("old.mat", {"Phi": A, "y": B})
    write_file("chunked.h5", A=A, b=B)
    with h5py.File("chunked.h5", "r+") as file:
        file["A"].attrs["layout"] = "samples-by-features"
    examples = re.findall(r"(?m)^ +(pardal-convert .*)", shell("pardal-convert --help").stdout)
    assert len(examples) >= 5
    for line in examples:
        assert np.allclose(converted(*shlex.split(line.replace("-o problem.h5", ""))[1:]).a, A)


@pytest.mark.skipif(not os.environ.get("PARDAL_TEST_PIP"), reason="PARDAL_TEST_PIP is unset")
def test_pip_takes_the_lines_that_name_it(pardal):
    """They are printed only in a broken environment, so they are taken from the source."""
    source = "".join(path.read_text() for path in (ROOT / "src/python/pardal").rglob("*.py"))
    lines = re.findall("""'(pip install [^']*)'|(?:"|run: )(pip install [^"]*)\"""", source)
    assert len(lines) >= 5
    for line in map("".join, lines):
        words = shlex.split(line.format(package="openpyxl", least="1.6"))
        run([sys.executable, "-m", *words, "--dry-run", "--no-deps"], timeout=600)
