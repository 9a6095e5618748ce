"""The virtual clock against known answers, and one study from end to end."""

import json
import os
import sys
from pathlib import Path

import pytest
from running import ROOT, require_open_mpi, run

sys.path.insert(0, str(ROOT / "scripts"))
from scaling.network import Network
from scaling.recording import build_recorder, read_traces, recording_launcher
from scaling.replay import replay

NETWORK = Network(latency=1, bandwidth=100)


def call(name, work=0, size=0, comm="world", request=0, peer=0, tag=0, site=0):
    """A line of a trace: `work` seconds, and then the call."""
    return f"{name} {work * 10**9} {site} {comm} {size} {request} {peer} {tag}"


def replayed(*ranks, network=NETWORK):
    start = ["site 0 a", "site 1 b", f"communicator world {' '.join(map(str, range(len(ranks))))}"]
    return replay(["\n".join([*start, *own, call("Finalize")]).encode() for own in ranks], network)


def seconds(*ranks, **settings):
    return replayed(*ranks, **settings).end.seconds


def test_the_critical_path_follows_the_slowest_rank_of_each_step():
    steps = [(5, 1), (1, 1), (1, 7), (2, 2)]
    done = replayed(*([call("Allreduce", a, 200), call("Bcast", b, 100, site=1)] for a, b in steps))
    path = [step for step in done.critical_path() if step[2]][::-1]
    allreduce = [(b"a", False, 5), (b"a", True, 2), (b"a", True, 3)]
    assert path == [*allreduce, (b"b", False, 7), (b"b", True, 2), (b"b", True, 1)]
    assert (done.end.seconds, done.collectives) == (20, 2)


def test_an_alltoall_costs_a_tree_or_a_latency_for_each_rank():
    ranks = [[call("Alltoallv", size=100 * rank)] for rank in range(5)]
    assert seconds(*ranks) == 3 + 4
    assert seconds(*ranks, network=Network(1, 100, pairwise_alltoall=True)) == 5 + 4
    assert seconds([call("Alltoallv", 2, 100), call("Bcast", size=100)]) == 2


def test_teams_do_not_wait_for_each_other():
    def member(team, first, second):
        steps = [call("Barrier", work, comm="team") for work in (first, second)]
        return [f"communicator team {team}", *steps]

    ranks = [member("0 2", 9, 1), member("1 3", 1, 8), member("0 2", 1, 1), member("1 3", 1, 1)]
    assert seconds(*ranks) == 9 + 1 + 1 + 1


def test_non_blocking_collectives_overlap_work_but_share_the_link():
    posts = [call("Bcast", size=300, request=k) for k in (1, 2)]
    for work, expected in ((0, 1 + 3 + 3), (10, 10)):
        rank = [*posts, call("Wait", work, request=1), call("Wait", request=2)]
        assert seconds(rank, rank) == expected


def test_duplicates_of_a_communicator_keep_their_own_order():
    a, b = call("Bcast", comm="copy", request=1), call("Barrier", request=2)
    waits = [call("Wait", request=1), call("Wait", request=2)]
    copy = "communicator copy 0 1"
    assert seconds([copy, a, b, *waits], [copy, b, a, *waits]) == 1


def test_messages_match_by_tag_and_queue_on_both_links():
    sender = [call("Send", size=200, peer=1, tag=tag) for tag in (1, 2)]
    assert seconds(sender, [call("Recv", tag=2), call("Recv", 10, tag=1)]) == 2 + 2 + 1 + 10
    gathering = [call("Recv", peer=peer) for peer in (1, 2, 3)]
    assert seconds(gathering, *[[call("Send", size=200)]] * 3) == 1 + 3 * 2


@pytest.mark.parametrize(("mode", "expected"), [("Send", 1 + 20), ("Ssend", 10 + 1 + 20)])
def test_only_a_synchronous_send_waits_for_its_receiver(mode, expected):
    sender = [call(mode, size=100, peer=1), call("Finalize", 20)]
    assert seconds(sender, [call("Recv", 10)]) == expected


def test_traces_that_do_not_fit_together_are_refused():
    with pytest.raises(RuntimeError, match=r"ranks \[0\] does not reach"):
        replayed([call("Recv", peer=1)], [])
    with pytest.raises(RuntimeError, match="calls Bcast where another calls Barrier"):
        replayed([call("Barrier")], [call("Bcast")])


@pytest.mark.usefixtures("pardal")
def test_a_recorded_program_costs_what_it_should_and_an_unknown_call_ends_it():
    require_open_mpi()
    run(["mpicc", ROOT / "tests" / "cluster" / "known_messages.c", "-o", "known"])
    traces = Path("traces").absolute()
    command = [*recording_launcher(build_recorder(Path.cwd()), traces, 3), "./known"]
    run(command)
    assert Path("ranks").read_text() == "abc"
    # On networks this slow, the CPU time rounds away.
    latencies = replay(read_traces(traces), Network(latency=1e6, bandwidth=1e99))
    doubles = replay(read_traces(traces), Network(latency=0, bandwidth=8e-6))
    assert round(latencies.end.seconds / 1e6) == 6 * 2 + 1 + 1
    assert round(doubles.end.seconds / 1e6) == 50 + 4 + 100 + 5
    assert latencies.collectives == 7
    assert "does not model MPI_Iprobe" in run([*command, "probe"], code=1).stderr


def test_runs_are_added_to_the_results_and_the_page(pardal):
    require_open_mpi()

    def benchmark(*options):
        command = [
            sys.executable,
            "-B",
            "-m",
            "scaling",
            "--program",
            pardal.program,
            "--data",
            ".",
        ]
        environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
        run([*command, "--quick", "--only", "well-scalapack", *options], env=environment)

    page = Path("scaling.md")
    page.write_text("before\n<!-- virtual clock -->\nold\n<!-- end of virtual clock -->\nafter\n")
    benchmark("--ranks", "--against", pardal.program, "--against-ranks", 1)
    benchmark("--ranks", 4)
    other, this = json.loads(Path("scaling.json").read_text())
    assert (other["run"]["build"], this["run"]["ranks"]) == ("other", 4)
    timing = this["timing"]
    assert 0 < timing["seconds"] <= timing["pairwise_seconds"] < timing["ethernet_seconds"]
    assert timing["nonzeros"] == other["timing"]["nonzeros"]
    lines = page.read_text().splitlines()
    assert (lines[0], lines[-1]) == ("before", "after") and "old" not in lines
    assert lines[-3].startswith("| `well-scalapack` | 4 |")
    assert lines[-3].endswith(f"| {other['timing']['seconds'] / timing['seconds']:.1f} |")
    assert Path("scaling-virtual.png").read_bytes().startswith(b"\x89PNG")
