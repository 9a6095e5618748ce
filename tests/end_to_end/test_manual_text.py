"""The links, files and options that the manual's prose names."""

import re

import pytest
from manual_data import FENCE, PAGES
from running import ROOT, run_tool
from test_command import COMMANDS

# Of mpirun, SLURM, PLINK and ctest.
OTHERS_OPTIONS = """--map-by --bind-to --mca --use-hwthread-cpus --allow-run-as-root --mpi --pty
    --cpus-per-task --mem --mem-per-cpu --time --nonfounders --write-covar --score-col-nums --cow
    --allow-extra-chr --output-chr --rm-dup --test-dir"""


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", [*PAGES, "inputs/README.md"])
def test_links_and_files_exist(name):
    page = ROOT / name
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link
    for path in re.findall(r"`([a-z_]+/[\w/-]+\.(?:[ch]|py|sh|cmake|json|f90))\b", prose(page)):
        assert (ROOT / path).exists() or any((ROOT / "src").rglob(path)), path


def test_the_readme_lists_every_page_once():
    table = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert sorted(re.findall(r"\((docs/\w+\.md)\)", table)) == PAGES[1:]


def test_every_option_exists(pardal):
    helps = [pardal(command, "--help").stdout for command in COMMANDS]
    helps += [pardal("--help").stdout, *(run_tool(t, "--help").stdout for t in ("convert", "plot"))]
    helps += [path.read_text() for path in (ROOT / "scripts").glob("*/options.py")]
    helps.append((ROOT / "scripts" / "benchmark" / "program.py").read_text())
    option = r"(?<![\w-])--[a-z][a-z0-9-]*"
    known = {*re.findall(option, " ".join(helps)), *OTHERS_OPTIONS.split()}
    for page in PAGES:
        assert not set(re.findall(option, prose(ROOT / page))) - known, page
