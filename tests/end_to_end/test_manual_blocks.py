"""Every block of code in the manual runs, on small files and one rank.

Programs that install or build are only recorded, and what they are given of ours is checked. Any
other program in a new block really runs, so a block cannot go untested.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from manual_data import FENCE, PAGES, blocks, write_examples
from package import LIBRARY, SOURCE
from running import BUILD, ROOT, Pardal, run

# These tests run all of a page's blocks in a language, on the real data, and check the output.
RUN_ELSEWHERE = {
    ("README.md", "r"): "test_r.py",
    ("docs/r.md", "r"): "test_r.py",
    ("docs/genetics.md", "sh"): "test_manual.py",
    ("docs/survival.md", "sh"): "test_manual.py",
    ("docs/outputs.md", "sh"): "test_manual.py",
    ("docs/outputs.md", "python"): "test_manual.py",
    ("docs/signals.md", "python"): "test_signals_page.py",
}
# test_install.py and test_fortran.py build and run these.
EXAMPLES = [ROOT / "docs/example/example.c", ROOT / "docs/example/fortran/example.f90"]

RECORDED = """sudo pip python python3 R cmake cpack conda rattler-build spack cp module mpicc
    mpifort pkg-config build-example/example scripts/wheel.sh scripts/r_package.sh scripts/setup.sh
    scripts/test.sh"""
LAUNCHER = """while :; do case $1 in
    -n | -x | --map-by) shift 2 ;;
    --mpi=pmix | --nodes=* | --ntasks-per-node=* | --cpus-per-task=*) shift ;;
    *) SLURM_NTASKS=1 exec {} "$@" ;;
esac; done"""
STAND_INS = {
    "pardal": f'[[ $1 == generate ]] && set -- "$@" -m 64 -n 256\nexec "{BUILD}/pardal" "$@"',
    "mpirun": LAUNCHER.format(""),
    "srun": LAUNCHER.format(""),
    "sbatch": LAUNCHER.format("bash"),
    **{
        f"pardal-{tool}": f'exec "{sys.executable}" -B "{ROOT}/scripts/pardal-{tool}" "$@"'
        for tool in ("convert", "plot")
    },
    # These take hours, so only their real parsers run.
    **{
        f"scripts/{name}.sh": f'PYTHONPATH="{ROOT}/scripts" exec "{sys.executable}" -B -c '
        f'"from {name}.options import parse_options; parse_options()" "$@"'
        for name in ("benchmark", "paper", "scaling")
    },
    **dict.fromkeys(RECORDED.split(), 'printf "%s\\n" "$0" "$@" >>"$RECORD"'),
}
PYTHON_NAMES = """import h5py, numpy, pardal, scipy.sparse
A = X = numpy.random.default_rng(0).standard_normal((20, 30))
b = y = X[:, 0]
Y = X[:, :2]
"""
C_NAMES = """#include <pardal.h>
pardal_comm comm; pardal_problem *problem; const unsigned char *bed; const double *b;
void *context; int m; int64_t first, count, local_columns;
"""


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("OMPI_MCA_orte_tmpdir_base", str(tmp_path_factory.mktemp("mpi")))
        write_examples(Pardal())
    for name, script in STAND_INS.items():
        path = folder / (name if "/" in name else f"bin/{name}")
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/bash\n{script}\n")
        path.chmod(0o755)
    for name in "slurm", "scaling":
        (folder / "scripts" / name).symlink_to(ROOT / "scripts" / name)
    (folder / ".build").mkdir()
    (folder / ".build" / "pardal").symlink_to(BUILD / "pardal")
    return folder


@pytest.fixture
def run_block(pardal, examples):
    shutil.copytree(examples, ".", symlinks=True, dirs_exist_ok=True)
    record = Path("record").resolve()
    path = f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"
    settings = {"PATH": path, "RECORD": str(record)}

    def run_block(script):
        record.write_text("")
        # With -e alone, a failure to the left of && would pass.
        run(["bash", "-ec", script.replace(" && ", "; ")], env=os.environ | settings)
        for word in record.read_text().splitlines():
            check_recorded(word.removeprefix("./"))

    return run_block


def check_recorded(word):
    if word.startswith(("scripts/", "src/", "docs/")):
        assert (ROOT / word).exists(), word
    if variable := re.match(r"-D(\w+)=", word):
        known = [BUILD / "CMakeCache.txt", *(ROOT / "scripts" / "cmake").glob("*.cmake")]
        assert any(re.search(rf"\b{variable[1]}\b", file.read_text()) for file in known), word


def pages_with(language):
    return [p for p in PAGES if blocks(p, language) and (p, language) not in RUN_ELSEWHERE]


@pytest.mark.parametrize("page", sorted({*pages_with("sh"), *pages_with("python")}))
def test_a_pages_commands_and_python(run_block, page):
    for script in blocks(page, "sh"):
        run_block(script)
    if code := "".join(blocks(page, "python")):
        if "mpi4py" in code:
            pytest.importorskip("mpi4py")
            # As its example says, MPI must start before the first fit.
            code = "from mpi4py import MPI\n" + code
        linked = re.search(r"libmpi(?:ch)?\.so\S* => (\S+)", run(["ldd", LIBRARY]).stdout)[1]
        settings = {"PYTHONPATH": str(SOURCE), "MPI4PY_LIBMPI": linked}
        run([sys.executable, "-B", "-c", PYTHON_NAMES + code], env=os.environ | settings)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("a-new-program data.h5", "not found"),
        ("srun --mpi=pmix pardal info data.h5 --no-such && true", "no option --no-such"),
        ("scripts/paper.sh --no-such", "unrecognized"),
        ("cmake -DPARDAL_NO_SUCH=ON", "PARDAL_NO_SUCH"),
        ("pip install ./src/no-such", "src/no-such"),
    ],
)
def test_a_wrong_command_fails(run_block, script, words):
    with pytest.raises(AssertionError, match=words):
        run_block(script)


def test_the_c_compiles(pardal):
    whole = [example.read_text() for example in EXAMPLES]
    fragments = [code for page in PAGES for code in blocks(page, "c") if code not in whole]
    source = C_NAMES
    for k, code in enumerate(fragments):
        declared = r"(?m)^static (.*)$"
        source += "\n".join(re.findall(declared, code))
        source += f"\nvoid fragment_{k}(void) {{\n{re.sub(declared, '', code)}}}\n"
    Path("fragments.c").write_text(source)
    mpicc = re.search(r"MPI_C_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]
    run([mpicc, "-fsyntax-only", "-Wall", "-Werror", "-I", ROOT / "include", "fragments.c"])


@pytest.mark.parametrize("page", PAGES)
def test_no_block_is_left_out(page):
    text, whole = (ROOT / page).read_text(), [example.read_text() for example in EXAMPLES]
    assert text.count("```") == 2 * len(FENCE.findall(text))
    for language, code in FENCE.findall(text):
        if test := RUN_ELSEWHERE.get((page, language)):
            assert Path(page).name in Path(__file__).with_name(test).read_text()
        else:
            assert language in ("sh", "python", "c", "text") or code in whole, code
