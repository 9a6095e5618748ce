"""Replays the ranks' traces as if each rank had a core, and the ranks a given network.

A trace has three kinds of line:

    communicator HANDLE RANK...     the members of a new communicator, as ranks of the world
    site NUMBER FRAMES              a call stack
    CALL NANOSECONDS SITE COMMUNICATOR BYTES REQUEST PEER TAG

NANOSECONDS is the CPU time since the last call, and REQUEST is 0 if the call blocks. CALL is Send,
Ssend, Recv, Wait, Finalize, or the name of a collective.
"""

import io
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scaling.network import Network


class Moment(NamedTuple):
    """A time, with the step that led to it. The steps behind the last one are the critical path."""

    seconds: float
    previous: "Moment | None" = None
    site: bytes = b""
    on_network: bool = False

    def after(self, seconds: float, site: bytes, on_network: bool = True) -> "Moment":
        return Moment(self.seconds + seconds, self, site, on_network)


START = Moment(0)


def later(a: Moment, b: Moment) -> Moment:
    return b if b.seconds > a.seconds else a


@dataclass(slots=True)
class Operation:
    """What a rank may wait for."""

    end: Moment | None = None
    incoming: int = 0  # bytes that have yet to be charged to the receiver's link
    waiting: list["Rank"] = field(default_factory=list)


@dataclass(slots=True)
class Collective:
    call: str
    operation: Operation = field(default_factory=Operation)
    last_entry: Moment = START
    entered: int = 0
    size: int = 0


class Send(NamedTuple):
    arrival: Moment
    size: int
    synchronous: Operation | None


class Receive(NamedTuple):
    posted: Moment
    operation: Operation


class Communicator:
    def __init__(self, members: tuple[int, ...]) -> None:
        self.members = members
        self.calls: Counter[int] = Counter()  # how many collectives each rank has entered
        self.open: dict[int, Collective] = {}  # by their place in that order
        self.idle = START  # non-blocking collectives overlap their latencies, but not their bytes
        # Not yet matched, by sender, receiver and tag.
        self.sends: defaultdict[tuple[int, int, int], deque[Send]] = defaultdict(deque)
        self.receives: defaultdict[tuple[int, int, int], deque[Receive]] = defaultdict(deque)


class World:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.runnable: deque[Rank] = deque()
        # All members make the communicators of one group in the same order. So the group and the
        # place in that order identify one, with no message between the ranks.
        self.communicators: dict[tuple[tuple[int, ...], int], Communicator] = {}

    def complete(self, operation: Operation, end: Moment) -> None:
        operation.end = end
        self.runnable.extend(operation.waiting)

    def match(self, comm: Communicator, route: tuple[int, int, int], site: bytes) -> None:
        if not (comm.sends[route] and comm.receives[route]):
            return
        send, receive = comm.sends[route].popleft(), comm.receives[route].popleft()
        receive.operation.incoming = send.size
        self.complete(receive.operation, send.arrival)
        if send.synchronous:
            matched = later(send.arrival, receive.posted)
            self.complete(send.synchronous, matched.after(self.network.latency, site))


class Rank:
    def __init__(self, world: World, rank: int, trace: bytes) -> None:
        self.world, self.network, self.rank = world, world.network, rank
        self.now = self.sending_until = self.receiving_until = START
        self.site = b""
        self.collectives = 0
        self.finished = False
        self.communicators: dict[bytes, Communicator] = {}
        self.made: Counter[tuple[int, ...]] = Counter()
        self.steps = self.play(trace)

    def join(self, handle: bytes, members: tuple[int, ...]) -> None:
        self.made[members] += 1
        self.communicators[handle] = self.world.communicators.setdefault(
            (members, self.made[members]), Communicator(members)
        )

    def enter_collective(self, call: str, comm: Communicator, size: int) -> Operation:
        ranks, place = len(comm.members), comm.calls[self.rank]
        comm.calls[self.rank] += 1
        self.collectives += ranks > 1
        if not (collective := comm.open.get(place)):
            collective = comm.open[place] = Collective(call)
        if collective.call != call:
            raise RuntimeError(
                f"rank {self.rank} calls {call} where another calls {collective.call}"
            )
        collective.last_entry = later(collective.last_entry, self.now)
        collective.size = max(collective.size, size)
        collective.entered += 1
        if collective.entered == ranks:
            del comm.open[place]
            ready = collective.last_entry.after(self.network.startup(call, ranks), self.site)
            transfer = self.network.transfer(call, ranks, collective.size)
            comm.idle = later(ready, comm.idle).after(transfer, self.site)
            self.world.complete(collective.operation, comm.idle)
        return collective.operation

    def post_message(
        self, call: str, comm: Communicator, size: int, peer: int, tag: int
    ) -> Operation:
        if peer < 0:  # MPI_PROC_NULL
            return Operation(self.now)
        operation = Operation()
        if call == "Recv":
            route = (comm.members[peer], self.rank, tag)
            comm.receives[route].append(Receive(self.now, operation))
        else:
            route = (self.rank, comm.members[peer], tag)
            start = later(self.now, self.sending_until)
            self.sending_until = start.after(size / self.network.bandwidth, self.site)
            arrival = self.sending_until.after(self.network.latency, self.site)
            comm.sends[route].append(Send(arrival, size, operation if call == "Ssend" else None))
            if call == "Send":
                operation.end = self.sending_until
        self.world.match(comm, route, self.site)
        return operation

    def wait(self, operation: Operation) -> Iterator[None]:
        while (end := operation.end) is None:
            operation.waiting.append(self)
            yield
        if operation.incoming:
            transfer = operation.incoming / self.network.bandwidth
            end = self.receiving_until = later(end, self.receiving_until.after(transfer, self.site))
        self.now = later(self.now, end)

    def play(self, trace: bytes) -> Iterator[None]:
        """Yields whenever it needs an event that another rank has not reached."""
        sites: dict[bytes, bytes] = {}
        # Requests that are complete from the start may share one handle.
        requests: defaultdict[bytes, deque[Operation]] = defaultdict(deque)
        for line in io.BytesIO(trace):
            kind, name, rest = line.split(b" ", 2)
            if kind == b"site":
                sites[name] = rest.rstrip()
                continue
            if kind == b"communicator":
                self.join(name, tuple(map(int, rest.split())))
                continue
            call, (site, handle, size, request, peer, tag) = kind.decode(), rest.split()
            self.site = sites[site]
            self.now = self.now.after(1e-9 * int(name), self.site, on_network=False)
            if call == "Finalize":
                self.finished = True
                return
            if call == "Wait":
                yield from self.wait(requests[request].popleft())
                continue
            comm = self.communicators[handle]
            if call in ("Send", "Ssend", "Recv"):
                operation = self.post_message(call, comm, int(size), int(peer), int(tag))
            else:
                operation = self.enter_collective(call, comm, int(size))
            if request == b"0":
                yield from self.wait(operation)
            else:
                requests[request].append(operation)


@dataclass(frozen=True)
class Replay:
    end: Moment  # of the last rank
    collectives: int  # of the rank that takes part in the most

    def critical_path(self) -> Iterator[tuple[bytes, bool, float]]:
        """Each step's site, whether it was on the network, and its seconds. Work belongs to the
        site of the call that ends it."""
        step = self.end
        while step.previous is not None:
            yield step.site, step.on_network, step.seconds - step.previous.seconds
            step = step.previous


def replay(traces: Sequence[bytes], network: Network) -> Replay:
    world = World(network)
    ranks = [Rank(world, rank, trace) for rank, trace in enumerate(traces)]
    world.runnable.extend(ranks)
    while world.runnable:
        next(world.runnable.popleft().steps, None)
    if stuck := [rank.rank for rank in ranks if not rank.finished]:
        raise RuntimeError(
            f"the replay of ranks {stuck} does not reach MPI_Finalize: a trace is cut short, or "
            "the program relies on a collective that does not synchronise"
        )
    end = max((rank.now for rank in ranks), key=lambda moment: moment.seconds)
    return Replay(end, max(rank.collectives for rank in ranks))
