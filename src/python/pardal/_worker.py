"""The one thread on which the library runs, but for work that is over in a moment.

The calling thread stays free to take Ctrl-C, MPI sees one call at a time, and a forked child gets a
thread of its own: libgomp would hang in one that had a team before the fork.
"""

import atexit
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, TypeVar

T = TypeVar("T")

WAKE_SECONDS = 0.1  # a signal that went to another thread does not end a wait
GRACE_SECONDS = 0.4  # after Ctrl-C; work that takes longer to stop does so in the background


class Task(Generic[T]):
    value: T
    error: BaseException | None = None

    def __init__(self, work: Callable[[], T]) -> None:
        self.work = [work]
        self.finished = threading.Lock()
        self.finished.acquire()

    def run(self) -> None:
        try:
            self.value = self.work.pop()()  # which lets go of the caller's arrays
        except BaseException as error:
            self.error = error
        self.finished.release()


class Worker:
    def __init__(self) -> None:
        self.reset()
        os.register_at_fork(after_in_child=self.reset)
        atexit.register(self.finish)

    def reset(self) -> None:
        self.tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.starting, self.working = threading.Lock(), threading.RLock()
        self.thread: threading.Thread | None = None
        self.stops: set[Callable[[], None]] = set()

    def serve(self) -> None:
        while True:
            task = self.tasks.get()
            with self.working:
                task()
            del task

    def run_here(self, work: Callable[[], T]) -> T:
        """For brief work on one thread, which takes less time than waking the worker."""
        with self.working:
            return work()

    def run(self, work: Callable[[], T], stop: Callable[[], None]) -> T:
        """Waits for `work`. If the wait is interrupted, `stop` is to make the work end soon."""
        with self.starting:
            if self.thread is None:
                self.thread = threading.Thread(target=self.serve, name="pardal", daemon=True)
                self.thread.start()
        if threading.current_thread() is self.thread:  # a user's scorer may fit a model
            return work()
        task = Task(work)
        try:
            self.stops.add(stop)
            self.tasks.put(task.run)
            while not task.finished.acquire(timeout=WAKE_SECONDS):
                pass
        except BaseException:
            stop()
            task.finished.acquire(timeout=GRACE_SECONDS)
            raise
        finally:
            self.stops.discard(stop)
        if task.error is None:
            return task.value
        try:
            raise task.error
        finally:
            task.error = None  # or a cycle through its traceback would hold the arrays

    def finish(self) -> None:
        """BLAS frees its buffers at exit, so no work may outlast the interpreter."""
        for stop in list(self.stops):
            stop()
        if self.thread:
            self.run(lambda: None, lambda: None)


WORKER = Worker()
