"""One call by the user: its ranks, its progress and warnings, and its way to be stopped."""

import contextlib
import ctypes
import functools
import sys
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pardal._library import (
    ITERATION,
    PROGRESS,
    WARNING,
    Event,
    Filter,
    Monitor,
    Record,
    call,
    decoded,
    library,
    make,
)
from pardal._options import Settings, as_bytes
from pardal._ranks import Ranks, may_use_any_thread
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
            call("options_set", handle, name.replace("_", "-").encode(), as_bytes(value))
        lib.pardal_options_set_monitor(handle, lib.pardal_filter_events, ctypes.byref(events))
        lib.pardal_options_set_warm_start(handle, start)


class Log:
    """Keeps the library's warnings for the calling thread, and prints progress."""

    def __init__(self) -> None:
        self.notes: Notes = {}
        self.shown: dict[bytes | None, float] = {}

    def __call__(self, pointer: Any, _: object) -> int:
        event = pointer.contents
        if event.kind != WARNING:
            with contextlib.suppress(OSError, ValueError):  # a closed log must not stop a fit
                self.show(event)
        elif not (text := decoded(event.text)).startswith(NOT_OURS):
            self.notes[text] = UserWarning
        return 0

    def show(self, event: Event) -> None:
        task = event.text if event.kind == PROGRESS else None
        waited = event.seconds - self.shown.get(task, -PAUSE_SECONDS)
        if 0 <= waited < PAUSE_SECONDS and not (task and event.done >= event.total):
            return
        self.shown[task] = event.seconds
        if task:
            line = f"{decoded(task)}: {event.done / max(event.total, 1):.0%}"
        else:
            line = f"iteration {event.done:.0f}: gap {event.gap:.1e}, {event.nonzeros} non-zeros"
        print(f"pardal: {line} after {event.seconds:.2f} s", file=sys.stderr, flush=True)


class Session:
    def __init__(self, comm: Any, verbose: object) -> None:
        self.ranks, self.log = Ranks(comm), Log()
        self.speaks = bool(verbose) and self.ranks.rank == 0
        kinds = [WARNING, PROGRESS, ITERATION] if self.speaks else [WARNING]
        self.events = Filter(Monitor(self.log), None, sum(1 << kind for kind in kinds), 0)

    @functools.cached_property
    def comm(self) -> ctypes.c_void_p:
        return self.ranks.handle()

    def options(self, settings: Settings, start: Record | None = None) -> Options:
        if self.events.stop and self.ranks.comm is None:  # ranks stop together, in the library
            raise KeyboardInterrupt
        return Options(settings, self.events, start)

    def stop(self) -> None:
        self.events.stop = 1

    def run(self, work: Callable[[], T]) -> T:
        """All that calls the library goes through here."""
        value = WORKER.run(work, self.stop) if may_use_any_thread() else work()
        for text, category in self.log.notes.items():
            warnings.warn(text, category, stacklevel=depth_in_package())
        return value


def depth_in_package() -> int:
    """The stack level of the user's line, as seen from the caller."""
    frame, depth, package = sys._getframe(1), 1, str(Path(__file__).parent)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    return depth
