"""One call by the user: its ranks, its progress and warnings, and its way to be stopped."""

import contextlib
import contextvars
import ctypes
import functools
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pardal._library import (
    ITERATION,
    PROGRESS,
    WARNING,
    WORDING,
    Event,
    Filter,
    Monitor,
    Record,
    check,
    decoded,
    library,
    make,
)
from pardal._options import Settings, as_bytes, is_text, option_table
from pardal._ranks import Ranks, may_use_any_thread
from pardal._threads import keeping_blas_threads, limited_as, thread_counts
from pardal._wording import Wording, merged
from pardal._worker import WORKER

T = TypeVar("T")

# About the library's own choice of lambda; the estimators choose as scikit-learn does.
NOT_OURS = "cross-validation chose the last"
PAUSE_SECONDS = 0.5  # between two lines of progress
Notes = dict[str, type[Warning]]


class Options:
    """A pardal_options."""

    def __init__(self, settings: Settings, events: Filter, start: Record | None) -> None:
        lib = library()
        self._as_parameter_ = handle = make("options_create")
        self.borrowed = events, start
        weakref.finalize(self, lib.pardal_options_destroy, handle).atexit = False
        for name, value in settings.items():
            check(lib.pardal_options_set(handle, name.replace("_", "-").encode(), as_bytes(value)))
        lib.pardal_options_set_monitor(handle, lib.pardal_filter_events, ctypes.byref(events))
        lib.pardal_options_set_warm_start(handle, start)


class Log:
    """Keeps the library's warnings for the calling thread, and prints progress."""

    def __init__(self, wording: Wording) -> None:
        self.wording = wording
        self.notes: Notes = {}
        self.shown: dict[bytes | None, float] = {}

    def __call__(self, pointer: Any, _: object) -> int:
        event = pointer.contents
        if event.kind != WARNING:
            with contextlib.suppress(OSError, ValueError):  # a closed log must not stop a fit
                self.show(event)
        elif not (text := decoded(event.text)).startswith(NOT_OURS):
            self.notes[self.wording(text)] = UserWarning
        return 0

    def show(self, event: Event) -> None:
        task = event.text if event.kind == PROGRESS else None
        waited = event.seconds - self.shown.get(task, -PAUSE_SECONDS)
        if 0 <= waited < PAUSE_SECONDS and not (task and event.done >= event.total):
            return
        self.shown[task] = event.seconds
        if task:
            line = f"{self.wording(decoded(task))}: {event.done / max(event.total, 1):.0%}"
        else:
            line = f"iteration {event.done:.0f}: gap {event.gap:.1e}, {event.nonzeros} non-zeros"
        print(f"pardal: {line} after {event.seconds:.2f} s", file=sys.stderr, flush=True)


class Session:
    def __init__(self, comm: Any, verbose: object, names: Mapping[str, str]) -> None:
        """`names` are the estimator's own words for the library's options and terms."""
        self.wording = Wording(names)
        self.ranks, self.log = Ranks(comm), Log(self.wording)
        self.thread_limit: int | None = None
        self.speaks = bool(verbose) and self.ranks.rank == 0
        kinds = [WARNING, PROGRESS, ITERATION] if self.speaks else [WARNING]
        self.events = Filter(Monitor(self.log), None, sum(1 << kind for kind in kinds), 0)

    @functools.cached_property
    def comm(self) -> ctypes.c_void_p:
        return self.ranks.handle()

    def options(self, settings: Settings, start: Record | None = None) -> Options:
        if self.events.stop and self.ranks.comm is None:  # ranks stop together, in the library
            raise KeyboardInterrupt
        for name, value in settings.items():
            if option_table()[name].is_data and is_text(value):
                self.path(value)
        limit = {"threads": self.thread_limit} if self.thread_limit else {}
        return Options(limit | settings, self.events, start)

    def path(self, given: Any) -> bytes:
        """As the library takes it. Messages are to show it as it is, whatever words it holds."""
        file = os.fspath(given).partition(":")[0]
        if " " in file or "--" in file:
            self.wording.paths.setdefault(file, file)
        return as_bytes(given)

    def stop(self) -> None:
        self.events.stop = 1

    def as_the_caller(self, work: Callable[[], T]) -> Callable[[], T]:
        """Splitters and scorers run on the worker too, and these settings belong to a thread."""
        sklearn, threads = sys.modules.get("sklearn"), thread_counts("openmp")
        config = (
            sklearn.config_context(**sklearn.get_config()) if sklearn else contextlib.nullcontext()
        )

        def configured() -> T:
            with config, limited_as(threads) as self.thread_limit:
                return work()

        return configured

    def run(self, work: Callable[[], T], is_brief: bool = False) -> T:
        """All that calls the library goes through here. Brief work has set one thread."""
        context = contextvars.copy_context()
        context.run(WORDING.set, self.wording)
        prepared = work if is_brief else self.as_the_caller(work)

        def task() -> T:
            return context.run(prepared)

        if is_brief:
            with keeping_blas_threads():
                value = WORKER.run_here(task)
        else:
            value = WORKER.run(task, self.stop) if may_use_any_thread() else task()
        for note, text in merged(self.log.notes).items():
            warnings.warn(text, self.log.notes[note], stacklevel=depth_in_package())
        return value


def depth_in_package() -> int:
    """The stack level of the user's line, as seen from the caller."""
    frame, depth, package = sys._getframe(1), 1, str(Path(__file__).parent)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    return depth
