"""Building the recorder, which is a PMPI library, and running a program under it on one core."""

import os
import re
import shutil
import subprocess
from pathlib import Path

SOURCES = sorted(Path(__file__).with_name("recorder").glob("*.c"))
# Calls that wait for no other rank. Their time is the rank's own work.
LOCAL_CALLS = re.compile(
    r"MPI_(Abort|Initialized|Finalized|Query_thread|Is_thread_main|Wtick|Pcontrol|(Alloc|Free)_mem"
    r"|(Type|Group|Op|Info|Errhandler|Error|Status|Aint)_\w+|(Pack|Unpack)\w*|Reduce_local"
    r"|Get_(address|count|elements\w*|processor_name|\w*version)|\w+_(c2f|f2c|errhandler|keyval)"
    r"|Comm_(rank|size|group|compare|test_inter|free|\w+_attr|[gs]et_name)"
    r"|File_(get_\w+|read_at|write_at|delete))"
)


def output_of(*command: object, given: str = "") -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, input=given, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def refusals(wrapped: set[str]) -> str:
    """C source that ends the job at any call of this MPI that is neither wrapped nor local."""
    header = output_of("mpicc", "-E", "-x", "c", "-", given="#include <mpi.h>\n")
    declared = set(re.findall(r"\bP(MPI_\w+)\s*\(", header))
    others = sorted(call for call in declared - wrapped if not LOCAL_CALLS.fullmatch(call))
    stubs = [f'void {call}(void) {{ refuse_call("{call}"); }}\n' for call in others]
    return "void refuse_call(const char *call);\n" + "".join(stubs)


def build_recorder(folder: Path) -> Path:
    library = folder / "recorder.so"
    compiler = ["mpicc", "-std=c11", "-D_GNU_SOURCE", "-fPIC"]
    objects = [folder / f"{source.stem}.o" for source in SOURCES]
    for source, target in zip(SOURCES, objects, strict=True):
        output_of(*compiler, "-O1", "-c", source, "-o", target)
    wrapped = set(output_of("nm", "--defined-only", *objects).split())
    stubs = refusals(wrapped)
    output_of(*compiler, "-shared", "-o", library, *objects, "-x", "c", "-", "-ldl", given=stubs)
    return library


def recording_launcher(recorder: Path, traces: Path, ranks: int) -> list[str]:
    """Empties `traces`, and gives the start of an Open MPI command that fills it."""
    shutil.rmtree(traces, ignore_errors=True)
    traces.mkdir(parents=True)
    # These only shorten the recording: time inside MPI is not counted. On one core, a rank that
    # yields is sure to let another work, and linear collectives need the fewest turns.
    settings = {
        "mpi_yield_when_idle": "1",
        "pml": "ob1",
        "coll": "self,basic,libnbc",
        "coll_basic_crossover": str(ranks),
    }
    return [
        *("taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))),
        *("mpirun", "-n", str(ranks), "--oversubscribe", "--bind-to", "none"),
        *(word for setting in settings.items() for word in ("--mca", *setting)),
        *("-x", f"LD_PRELOAD={recorder}", "-x", f"SCALING_TRACES={traces}"),
    ]


def read_traces(folder: Path) -> list[bytes]:
    return [(folder / str(rank)).read_bytes() for rank in range(len(os.listdir(folder)))]
