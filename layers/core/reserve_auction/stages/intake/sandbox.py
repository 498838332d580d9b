"""Reads a sender's file in a process of its own, so that one which exhausts it is refused and harms no other.

The child does no I/O. It asks the parent process for what it needs, as a failure there can be retried.
"""

import os
import resource
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar

from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.records.receipts import faults_to_send
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger, redact

MAX_CPU_SECONDS = 90
"""Processor time and not elapsed time, so that a busy machine refuses no more than an idle one."""
MAX_MEMORY_BYTES = 2 * 2**30
_MAX_WAIT_S = 200

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class ParentChannel:
    """The child process's only way to reach the platform."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def ask(
        self,
        query: Callable[Concatenate[Platform, Arguments], Result],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """Has the parent process call `query`, which must be at the top level of its module."""
        self._pipe.send(("query", (query, arguments, named)))
        result: Result = self._pipe.recv()
        return result


def run_in_sandbox(platform: Platform, work: Callable[[ParentChannel], Result]) -> Result:
    """Runs `work` in a limited child process. Any failure of it is a `Refusal`, as a retry would fail too.

    Its warnings are given again in this process.
    """
    ours, theirs = Pipe()
    if not (pid := os.fork()):
        ours.close()
        _work_and_exit(work, theirs)
    theirs.close()
    try:
        result: Result = _serve(platform, ours)
        return result
    finally:
        ours.close()
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _serve(platform: Platform, pipe: Connection) -> Any:
    deadline = time.monotonic() + _MAX_WAIT_S
    while pipe.poll(max(0.0, deadline - time.monotonic())):
        try:
            kind, content = pipe.recv()
        except (EOFError, OSError):
            kind, content = "exhausted", None
        match kind:
            case "query":
                query, arguments, named = content
                pipe.send(query(platform, *arguments, **named))
            case "warning":
                warn(content)
            case "result":
                return content
            case "refusal":
                raise Refusal(content)
            case "failure":
                logger.error(content.description, frames=content.frames)
                emit_metric("FilesThatBrokeTheReader")
                cause = f"the platform's reader has a fault, which this file set off ({content.description})"
                expected = "the same table saved as plain CSV. If that fails too, tell the operator"
                raise Refusal([Fault(expected, cause=cause)])
            case _:
                emit_metric("FilesThatExhaustedTheReader")
                limits = f"{MAX_CPU_SECONDS} s and {MAX_MEMORY_BYTES // 2**20:,} MiB"
                raise Refusal([Fault(f"a file that can be checked within {limits}: send it in parts")])
    raise StageError("The process that reads a file got too little of the processor's time")


def _work_and_exit(work: Callable[[ParentChannel], Any], pipe: Connection) -> NoReturn:
    try:
        _limit_this_process()
        try:
            with collected_warnings(lambda warning: pipe.send(("warning", warning))):
                pipe.send(("result", work(ParentChannel(pipe))))
        except Refusal as refusal:
            pipe.send(("refusal", faults_to_send(refusal.faults)))
        except MemoryError:
            pass
        except Exception as error:  # noqa: BLE001
            pipe.send(("failure", redact(error)))
    finally:
        os._exit(0)


def _limit_this_process() -> None:
    _lower_limit(resource.RLIMIT_CORE, 0)
    _lower_limit(resource.RLIMIT_CPU, MAX_CPU_SECONDS)
    with suppress(OSError):  # Only Linux, which Lambda is, has this file and enforces this limit.
        held_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        _lower_limit(resource.RLIMIT_AS, held_bytes + MAX_MEMORY_BYTES)


def _lower_limit(kind: int, most: int) -> None:
    with suppress(ValueError):  # It is lower already.
        resource.setrlimit(kind, (most, most))
