"""One function over many items in several processes, as if they had been done one after another."""

import _thread
import multiprocessing
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, TypeVar

from cohort.io.results.atomic import exit_at_once

Item = TypeVar("Item")
Result = TypeVar("Result")
_CLEAN_UP_S = 10


class _Outcome(NamedTuple):
    result: Any
    error: Exception | None = None
    warned: Sequence[tuple[str, type[Warning], str, int]] = ()
    """The text, category, file and line of each warning."""


def in_order(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    n_processes: int,
    if_killed: Callable[[Item], Result],
) -> Generator[Result, None, None]:
    """Yield `work(item)` for each item, after its warnings. Closing this stops the workers.

    The library's pools will not do: if one worker is killed, as for lack of memory, one of them
    waits for ever and the other gives up every item. Here that item's result is `if_killed(item)`.
    """
    workers: list[_Worker] = []
    outcomes: dict[int, _Outcome] = {}
    shown_warnings: dict[Any, Any] = {}
    n_given = 0
    try:
        for index in range(len(items)):
            while index not in outcomes:
                while len(workers) < n_processes and n_given < len(items):
                    workers.append(_Worker(work))
                    workers[-1].give(n_given, items[n_given])
                    n_given += 1
                ready = wait([worker.pipe for worker in workers])
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    outcome = worker.outcome()
                    outcomes[worker.index] = outcome or _Outcome(if_killed(items[worker.index]))
                    if outcome and n_given < len(items):
                        worker.give(n_given, items[n_given])
                        n_given += 1
                    else:
                        _stop([worker])
                        workers.remove(worker)
            result, error, warned = outcomes.pop(index)
            for warning in warned:
                warnings.warn_explicit(*warning, registry=shown_warnings)
            if error:
                raise error
            yield result
    finally:
        _stop(workers)


class _Worker:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        # Spawn is the one method that every system has, and a fork would copy the threads' locks.
        context = multiprocessing.get_context("spawn")
        self.index = -1
        self.pipe, their_pipe = context.Pipe()
        their_tether, self.tether = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(work, their_pipe, their_tether))
        # The worker inherits this, so Ctrl-C reaches only the parent, even while the worker starts.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        their_pipe.close()
        their_tether.close()

    def give(self, index: int, item: object) -> None:
        self.index = index
        with suppress(ConnectionError):  # `outcome` will tell that it was killed
            self.pipe.send(item)

    def outcome(self) -> _Outcome | None:
        try:
            outcome: _Outcome = self.pipe.recv()
        except (EOFError, ConnectionError):
            return None
        return outcome


def _stop(workers: Sequence[_Worker]) -> None:
    for worker in workers:
        worker.tether.close()
        worker.pipe.close()
    for worker in workers:
        worker.process.join(_CLEAN_UP_S)
        worker.process.kill()
        worker.process.join()


def _serve(work: Callable[[Any], Any], pipe: Connection, tether: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, exit_at_once)
    threading.Thread(target=_follow_the_parent, args=(tether,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_attempt(work, pipe.recv()))
    exit_at_once(signal.SIGTERM)  # the parent has hung up


def _follow_the_parent(tether: Connection) -> None:
    wait([tether])  # returns when the parent closes it, or is killed
    _thread.interrupt_main(signal.SIGTERM)


def _attempt(work: Callable[[Any], Any], item: object) -> _Outcome:
    result = failure = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = work(item)
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            failure = error
    warned = [(str(own.message), own.category, own.filename, own.lineno) for own in caught]
    return _Outcome(result, failure, warned)
