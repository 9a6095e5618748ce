"""What a message or a collective costs. Each rank has a full-duplex link of its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Network:
    latency: float  # seconds
    bandwidth: float  # bytes a second
    pairwise_alltoall: bool = False  # one latency for each rank, in place of a tree's

    def startup(self, call: str, ranks: int) -> float:
        if self.pairwise_alltoall and call.startswith("Alltoall") and ranks > 1:
            return ranks * self.latency
        return tree_depth(ranks) * self.latency

    def transfer(self, call: str, ranks: int, size: int) -> float:
        """`size` is the most bytes that any rank recorded. Long vectors are pipelined."""
        if call == "Allreduce":  # a reduce-scatter, and then an allgather
            return 2 * (ranks - 1) / ranks * size / self.bandwidth
        if call in ("Scan", "Exscan"):
            return tree_depth(ranks) * size / self.bandwidth
        return size / self.bandwidth if ranks > 1 else 0


def tree_depth(ranks: int) -> int:
    return (ranks - 1).bit_length()


INFINIBAND = Network(2e-6, 12.5e9)
PAIRWISE = Network(2e-6, 12.5e9, pairwise_alltoall=True)
ETHERNET = Network(30e-6, 1.25e9)
