"""Finding each peer's loosest sufficient tolerance, and keeping it in a file.

The search uses one thread and counts CPU time, so other work on the machine disturbs it little.
"""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmark.attempts import Arena, Attempt, Effort, Setting
from benchmark.cases import BY_NAME, RELATIVES
from benchmark.peers import PEERS
from benchmark.tasks import ACCURACY, Task

MOST_DIGITS = 16
SECONDS_FOR_REPEATS = 1
# Past this error, ten times the tolerance is too loose, or else changes nothing.
NEARLY_TOO_LOOSE = ACCURACY / 5


@dataclass(frozen=True)
class Finding:
    peer: str
    steps: int
    outcome: str  # "reached", "behind", "inaccurate" or "failed"
    digits: int = 0  # of the tolerance that was enough
    seconds: float = 0  # of CPU time that it took, or after which it was stopped


def read_findings(path: Path) -> dict[str, list[Finding]]:
    rows = json.loads(path.read_text()) if path.exists() else {}
    return {name: [Finding(**entry) for entry in entries] for name, entries in rows.items()}


def findings_for(path: Path, name: str) -> list[Finding]:
    rows = read_findings(path)
    return rows.get(name) or rows.get(RELATIVES.get(name, name), [])


def save_findings(path: Path, name: str, findings: list[Finding]) -> None:
    rows = read_findings(path) | {name: findings}
    blocks = [
        f' "{row}": [\n' + ",\n".join(f"  {json.dumps(asdict(f))}" for f in rows[row]) + "\n ]"
        for row in sorted(rows, key=lambda row: [*BY_NAME, row].index(row))
    ]
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def leading_seconds(findings: list[Finding]) -> float:
    return min((f.seconds for f in findings if f.outcome == "reached"), default=math.inf)


def patience(leader: float) -> float:
    """Short times vary most, and cost least to wait for."""
    return 1.25 * leader + 0.5


def next_digits(attempt: Attempt, start: Setting, digits: int) -> int:
    if attempt.outcome != "inaccurate":
        return digits - 1
    missing = math.log10(min(attempt.error, 1) / ACCURACY)
    return digits + math.ceil(missing / PEERS[start.peer].order)


def climb(arena: Arena, start: Setting, limit: float) -> Finding:
    """Closes in on the loosest tolerance from both sides. One that is stopped counts as tight
    enough, since a tighter one would be slower still."""
    name, steps, digits = start.peer, start.steps, start.digits
    exact = PEERS[name].digits == 0
    too_loose, enough = (-1, 1) if exact else (0, MOST_DIGITS + 1)
    best = Finding(name, steps, "inaccurate")
    while too_loose + 1 < enough:
        attempt = arena.attempt(Setting(name, digits, steps), Effort(3, SECONDS_FOR_REPEATS, limit))
        print(f"    {name}, {steps} steps, 1e-{digits}: {attempt}", flush=True)
        if attempt.outcome == "failed":
            return best if best.outcome == "reached" else Finding(name, steps, "failed")
        if attempt.outcome == "inaccurate":
            too_loose = digits
        elif attempt.outcome == "reached":
            enough = digits
            best = Finding(name, steps, "reached", digits, float(f"{attempt.cpu_seconds:.3g}"))
            if attempt.error > NEARLY_TOO_LOOSE:
                break
        elif best.outcome == "reached":
            break
        else:
            enough, best = digits, Finding(name, steps, "behind", 0, float(f"{limit:.3g}"))
            if too_loose > 0 and PEERS[name].order == 1:  # its guess is good to a decade
                too_loose = max(too_loose, digits - 2)
            too_loose = max(too_loose, min(digits, PEERS[name].digits) - 1)
        digits = min(next_digits(attempt, start, digits), enough - 1)
    return best


def starts(task: Task, known: list[Finding], names: list[str]) -> list[Setting]:
    """The last search's leaders go first, at the tolerance that it found."""
    earlier = {(f.peer, f.steps): f for f in known if f.outcome == "reached"}
    entries = []
    for name in names:
        peer = PEERS[name]
        warm_start = task.case.command == "solve" and peer.digits > 0
        warm_start &= not (task.case.logistic and name == "scikit-learn")
        for steps in (10, 1) if warm_start else (1,):
            found = earlier.get((name, steps), Finding(name, steps, "", peer.digits, math.inf))
            if peer.applies(task.case, task.objective.a):
                entries.append((found.seconds, Setting(name, found.digits, steps)))
    return [setting for _, setting in sorted(entries, key=lambda entry: entry[0])]


def search(task: Task, path: Path, names: list[str], cap: float) -> None:
    """Replaces what the file says of the named peers on this task."""
    known = read_findings(path).get(task.case.name, [])
    findings = [finding for finding in known if finding.peer not in names]
    arena = Arena(task)
    for start in starts(task, known, names):
        findings.append(climb(arena, start, min(cap, patience(leading_seconds(findings)))))
        print(f"  {findings[-1]}", flush=True)
        save_findings(path, task.case.name, findings)
