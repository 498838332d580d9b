"""Runs statements in a worker process, and holds it to its limits."""

import json
import os
import select
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from reserve_auction.portal.errors import InvalidError

Row = list[Any]
_WORKER = "reserve_auction.portal.sql.worker"


@dataclass(frozen=True)
class QueryLimits:
    seconds: float = 20
    """The time for all of a request's statements. API Gateway waits for 30."""
    memory_mb: int = 1024
    rows: int = 32_000
    """The most in one reply of the API, as in CKAN."""
    reply_mb: int = 48


class Field(NamedTuple):
    id: str
    type: str


class QueryResult(NamedTuple):
    fields: list[Field]
    rows: Iterator[Row]
    """Read them before running the next statement."""


class Engine:
    def __init__(self, folder: Path, limits: QueryLimits | None = None) -> None:
        """Statements can read the files in `folder`, and no others."""
        self._folder = folder
        self.limits = limits or QueryLimits()
        self._worker: subprocess.Popen[bytes] | None = None
        self._unread = bytearray()
        self._busy = False

    def run(
        self, sql: str, deadline: float, max_rows: int, views: Mapping[str, str] | None = None
    ) -> QueryResult:
        """Runs one statement, by a `deadline` on `time.monotonic`.

        Raises `InvalidError` for a faulty query or one past a limit.
        """
        if self._busy or (self._worker and self._worker.poll() is not None):
            self.close()
        worker = self._worker = self._worker or self._start()
        assert worker.stdin
        self._busy = True
        request = {"sql": sql, "max_rows": max_rows, "views": views or {}}
        worker.stdin.write(json.dumps(request).encode() + b"\n")
        worker.stdin.flush()
        fields = [Field(*field) for field in self._receive(deadline)["fields"]]
        return QueryResult(fields, self._rows(deadline))

    def close(self) -> None:
        if self._worker:
            self._worker.kill()
            with suppress(OSError), self._worker:
                pass
        self._worker, self._busy = None, False
        self._unread.clear()

    def timeout_error(self) -> InvalidError:
        return InvalidError("query", f"Query took too long: the limit is {self.limits.seconds:g} seconds.")

    def reply_size_error(self) -> InvalidError:
        return InvalidError(
            "query", f"The reply is over {self.limits.reply_mb} MB. Ask for fewer rows or columns."
        )

    def _memory_error(self) -> InvalidError:
        return InvalidError("query", f"Query needs too much memory: the limit is {self.limits.memory_mb} MB.")

    def _start(self) -> "subprocess.Popen[bytes]":
        libraries = {
            name: os.environ[name] for name in ("LD_LIBRARY_PATH", "PYTHONHOME") if name in os.environ
        }
        settings = map(str, (self._folder, self.limits.memory_mb, self.limits.seconds + 1))
        return subprocess.Popen(
            [sys.executable, "-P", "-m", _WORKER, *settings],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=libraries
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        )

    def _rows(self, deadline: float) -> Iterator[Row]:
        while "rows" in (message := self._receive(deadline)):
            yield from message["rows"]

    def _receive(self, deadline: float) -> dict[str, Any]:
        message: dict[str, Any] = json.loads(self._read_line(deadline))
        self._busy = "end" not in message and "error" not in message
        match message.get("error"):
            case "memory":
                self.close()
                raise self._memory_error()
            case "broken":  # DuckDB answers nothing more after an error of its own.
                self.close()
                raise InvalidError("query", "Query met a fault in the database. Write it another way.")
            case "time":
                raise self.timeout_error()
            case "query":
                raise InvalidError("query", message["message"])
        return message

    def _read_line(self, deadline: float) -> bytearray:
        assert self._worker and self._worker.stdout
        output, searched = self._worker.stdout.fileno(), 0
        while (end := self._unread.find(b"\n", searched)) < 0:
            searched = len(self._unread)
            left_s = deadline - time.monotonic()
            if left_s <= 0 or not select.select([output], [], [], left_s)[0]:
                self.close()
                raise self.timeout_error()
            if searched > self.limits.reply_mb * 10**6:
                self.close()
                raise self.reply_size_error()
            if not (chunk := os.read(output, 2**20)):
                raise self._exit_error(self._worker.wait())
            self._unread += chunk
        line = self._unread[:end]
        del self._unread[: end + 1]
        return line

    def _exit_error(self, status: int) -> Exception:
        """Returns the error for a worker that exited. A signal means a failed allocation; all else, a bug."""
        self.close()
        return (
            self._memory_error()
            if status < 0
            else RuntimeError(f"The SQL worker exited with status {status}")
        )
