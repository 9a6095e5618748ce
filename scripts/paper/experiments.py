"""Which solver runs on which problem."""

from dataclasses import dataclass

GAP = 1e-3


@dataclass(frozen=True)
class Solver:
    name: str
    options: tuple[str, ...]


@dataclass(frozen=True)
class Experiment:
    kind: str
    axis: str  # the size that grows: "m" or "n"
    sizes: list[int]
    solvers: list[Solver]

    def problem(self, size: int) -> str:
        m, n = (size, 4 * size) if self.axis == "m" else (1024, size)
        return f"{self.kind}-{m}-{n}"


def paper_dal(eta: str | None = None) -> list[Solver]:
    suffix, first_eta = (f", η₁ = {eta}", ("--eta", eta)) if eta else ("", ())
    return [
        Solver(name + suffix, ("--method", "dal-paper", "--newton", newton, *first_eta))
        for name, newton in (("DALchol", "cholesky"), ("DALcg", "cg"))
    ]


def experiments(quick: bool) -> list[Experiment]:
    others = [
        Solver("SpaRSA", ("--method", "sparsa")),
        Solver("l1_ls", ("--method", "l1ls")),
        Solver("default", ()),
    ]
    rows = [128, 256, 512] if quick else [2**k for k in range(7, 14)]
    columns = [4096, 8192] if quick else [4**k for k in range(6, 11)]
    return [
        Experiment("well", "m", rows, paper_dal() + others),
        Experiment("poor", "m", rows, paper_dal() + others),
        Experiment("wide", "n", columns, paper_dal("1e3") + paper_dal("1e5") + others),
    ]
