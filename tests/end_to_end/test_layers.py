"""The check of the source's layers can fail."""

import shutil

import pytest
from running import ROOT, run


@pytest.mark.parametrize(
    ("file", "header"),
    [
        ("base/new.c", '"store/matrix.h"'),
        ("solvers/dual_newton/new.h", '"study/job.h"'),
        ("model/new.c", '"../linalg/newton.h"'),
        ("cli/new.c", '"base/arena.h"'),
        ("verify/new.c", '"model/loss.h"'),
        ("linalg/new.c", '"store/kinds/kind.h"'),
        ("io/new.c", "<hdf5.h>"),
        ("io/new.c", '"io/hdf5/hdf.h"'),
        ("io/table/new.c", '"io/genotypes/bed.h"'),
        ("new/new.c", "<math.h>"),
    ],
)
def test_a_forbidden_include_is_named(tmp_path, file, header):
    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    check = [ROOT / "scripts" / "check_layers.sh", source]
    run(check)
    (source / file).parent.mkdir(exist_ok=True)
    (source / file).write_text(f"#include {header}\n")
    assert "new" in run(check, code=1).stderr


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("study/new.c", "MPI_Barrier(comm);"),
        ("cli/new.c", "int type = MPI_INT;"),
        ("base/new.h", "#include <mpi.h>"),
        ("io/new.c", '#include "base/mpi/handles.h"'),
        ("cli/new.c", 'bool is = strcmp(loss, "poisson") == 0;'),
        ("study/new.c", "bool is = options->l1_ratio == 0;"),
        ("solvers/new.c", "bool is = model->penalty == &pd_l1_penalty;"),
    ],
)
def test_what_belongs_to_another_folder_is_named(tmp_path, file, line):
    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    (source / file).write_text(line + "\n")
    assert file in run([ROOT / "scripts" / "check_layers.sh", source], code=1).stderr


def test_a_circle_of_includes_is_named(tmp_path):
    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    (source / "study" / "job.c").write_text('#include "study/ending.h"\n')
    assert "study/ending" in run([ROOT / "scripts" / "check_layers.sh", source], code=1).stderr


@pytest.mark.parametrize(
    "definition",
    [
        "typedef struct {\n    int m;\n} PdJob;",
        "typedef enum { PD_ONE } PdJob;",
        "typedef int PdJob;",
        "typedef void (*PdJob)(void);",
    ],
)
def test_a_type_with_two_meanings_is_named(tmp_path, definition):
    source = shutil.copytree(ROOT / "src", tmp_path / "src")
    (source / "io" / "new.c").write_text(definition + "\n")
    assert "PdJob" in run([ROOT / "scripts" / "check_layers.sh", source], code=1).stderr
