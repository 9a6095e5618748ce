"""Writing measurements into a Markdown page."""

import platform
import re
from pathlib import Path


def seconds_text(seconds: float) -> str:
    return f"{seconds:.0f}" if seconds >= 100 else f"{seconds:#.3g}"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def hardware() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    name, family = (re.search(rf"{key}\s*: (.*)", cpu) for key in ("model name", "cpu family"))
    described = f"{name[1]}, CPU family {family[1]}" if name and family else platform.machine()
    return f"{cpu.count('processor')} cores ({described})"


def replace_section(page: Path, name: str, text: str) -> None:
    """Puts `text` between a page's markers for `name`, adding them if they are absent."""
    start, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->\n"
    old = page.read_text() if page.exists() else ""
    before, _, rest = old.partition(start)
    page.write_text(before + start + text + end + (rest.partition(end)[2] if rest else "\n"))
