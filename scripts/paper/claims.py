"""What the runs say of each of the paper's claims."""

from benchmark.page import seconds_text, table

from paper.figures import Results
from paper.runs import Run


def span(slow: list[Run], fast: list[Run]) -> str:
    """The range of the ratio of two solvers' times, over the sizes that both finished."""
    pairs = [(a, b) for a, b in zip(slow, fast, strict=True) if a.converged and b.converged]
    ratios = [a.seconds / b.seconds for a, b in pairs]
    return f"{min(ratios):.1f} to {max(ratios):.1f}" if ratios else "an unknown number of"


def ratio(slow: Run, fast: Run) -> str:
    if not fast.converged:
        return "an unknown number of"
    return f"{'' if slow.converged else 'over '}{slow.seconds / fast.seconds:.1f}"


def time(run: Run) -> str:
    return f"{'' if run.converged else 'over '}{seconds_text(run.seconds)} s"


def claims_table(well: Results, poor: Results, wide: Results, columns: list[int]) -> str:
    steps = [
        run.steps
        for results in (well, poor, wide)
        for name, runs in results.items()
        for run in runs
        if name.startswith("DAL") and run.converged
    ]
    small_eta, large_eta = wide["DALcg, η₁ = 1e3"], wide["DALcg, η₁ = 1e5"]
    growth = {"DALcg with η₁ = 1e3": small_eta, "SpaRSA": wide["SpaRSA"], "l1_ls": wide["l1_ls"]}
    rows = [
        [
            "DAL usually needs fewer than 10 outer iterations",
            f"It needs {min(steps)} to {max(steps)}." if steps else "No run finished.",
        ],
        [
            "SpaRSA is the fastest when A is well conditioned",
            f"DALcg takes {span(well['DALcg'], well['SpaRSA'])} times as long as SpaRSA, "
            f"and the default {span(well['default'], well['SpaRSA'])} times.",
        ],
        [
            "DALcg is up to about 100 times as fast as SpaRSA when A is poorly conditioned",
            f"It is {span(poor['SpaRSA'], poor['DALcg'])} times as fast, "
            f"and the default {span(poor['SpaRSA'], poor['default'])} times.",
        ],
        [
            "DAL's time grows more slowly with n",
            f"From {columns[0]:,} to {columns[-1]:,} columns, the time grows "
            + ", ".join(f"{ratio(runs[-1], runs[0])} times for {of}" for of, runs in growth.items())
            + ".",
        ],
        [
            "η₁ = 1e5 is better than 1e3 at large n",
            f"With 1e3, DALcg takes {ratio(small_eta[-1], large_eta[-1])} times as long at "
            f"{columns[-1]:,} columns, and {ratio(small_eta[0], large_eta[0])} times as long at "
            f"{columns[0]:,}.",
        ],
        [
            "A million columns take under 20 minutes",
            f"On {columns[-1]:,} columns, DALcg with η₁ = 1e5 takes {time(large_eta[-1])}.",
        ],
    ]
    return table(["the paper's claim", "what was measured"], rows)
