"""Starts and stops MiniStack, on loopback, with IAM enforced and its data in one folder."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from reserve_auction_local.endpoint import DUMMY_ENVIRONMENT, REGION, Endpoint
from reserve_auction_local.errors import LocalStackError

HOST = "127.0.0.1"
LOG_FILE = "emulator.log"
BUCKETS = "s3"
TABLES = "state"
_INHERITED = (
    "PATH",
    "LANG",
    "LC_ALL",
    "LD_LIBRARY_PATH",
    "PYTHONPATH",
    "PYTHONHOME",
    "PYTHONUSERBASE",
    "HOME",
)
_START_TIMEOUT_S = 90
_SAVE_TIMEOUT_S = 60


@dataclass(frozen=True, slots=True)
class EmulatorId:
    pid: int
    started: float
    """Seconds since boot. With it, a process that was later given the same id is never taken for ours."""

    def process(self) -> psutil.Process | None:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if _is_running(process) and abs(_started(process) - self.started) < 2:
                return process
        return None


class Emulator:
    """A MiniStack that dies with this process unless it is detached."""

    def __init__(self, folder: Path, port: int) -> None:
        self.port = port
        self.endpoint = Endpoint(f"http://{HOST}:{port}")
        self._log = folder / LOG_FILE
        (folder / "tmp").mkdir(parents=True, exist_ok=True)
        with self._log.open("ab") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-m", "reserve_auction_local.serve"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=_environment(folder, port),
                start_new_session=True,
            )
        self.id = EmulatorId(self._child.pid, _started(psutil.Process(self._child.pid)))

    def wait_until_ready(self) -> bool:
        """Waits for the emulator to answer. Returns False if another process took the port first."""
        deadline = time.monotonic() + _START_TIMEOUT_S
        while self._child.poll() is None and time.monotonic() < deadline:
            if self._is_listening() and self.endpoint.is_healthy():
                return True
            time.sleep(0.05)
        if self._child.poll() is not None and not is_free(self.port):
            return False
        last_lines = "\n".join(self._log.read_text(errors="replace").splitlines()[-10:])
        raise LocalStackError(f"MiniStack did not start. Its log ends:\n{last_lines}")

    def detach(self) -> None:
        """Lets the emulator outlive this process. See serve.py."""
        if self._child.stdin:
            self._child.stdin.write(b"\n")
            self._child.stdin.close()

    def stop(self, *, save: bool) -> None:
        stop(self.id, save=save)
        self._child.wait()
        if self._child.stdin:
            self._child.stdin.close()

    def _is_listening(self) -> bool:
        """Returns whether our process holds the port, so that no request goes to another that took it."""
        with suppress(psutil.Error):
            connections = psutil.Process(self._child.pid).net_connections("tcp")
            return any(
                connection.status == psutil.CONN_LISTEN and connection.laddr.port == self.port
                for connection in connections
            )
        return False


def start(folder: Path, port: int | None = None, *, require_port: bool = False) -> Emulator:
    """Starts an emulator on `port`. If that is taken it uses any free one, unless `require_port` is set."""
    for _ in range(5):
        if port is None or not is_free(port):
            if require_port:
                raise LocalStackError(
                    f"Port {port} is in use. Give another with --port, or leave the option out."
                )
            port = _free_port()
        emulator = Emulator(folder, port)
        try:
            if emulator.wait_until_ready():
                return emulator
        except BaseException:
            emulator.stop(save=False)
            raise
    raise LocalStackError("Other programs took every port that was tried.")


def stop(emulator: EmulatorId, *, save: bool) -> None:
    """Ends the emulator and its functions' workers. MiniStack saves its tables only on SIGTERM."""
    if (process := emulator.process()) is None:
        return
    processes = [process]
    with suppress(psutil.Error):
        processes += process.children(recursive=True)
        if save:
            process.terminate()
            _wait_for([process], _SAVE_TIMEOUT_S)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(emulator.pid, signal.SIGKILL)
    _wait_for(processes, 10)


def has_saved_since(folder: Path, timestamp: float) -> bool:
    """Returns whether the tables were saved since then. If not, they are older than the buckets."""
    tables = folder / TABLES / "dynamodb.json"
    return tables.exists() and tables.stat().st_mtime >= timestamp


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _started(process: psutil.Process) -> float:
    return process.create_time() - psutil.boot_time()


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _wait_for(processes: list[psutil.Process], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while any(map(_is_running, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)


def _environment(folder: Path, port: int) -> dict[str, str]:
    """Returns MiniStack's environment.

    The functions inherit it, so it holds nothing of the user's but what Python needs to run.
    """
    return {
        **{name: os.environ[name] for name in _INHERITED if name in os.environ},
        **DUMMY_ENVIRONMENT,
        "BIND_HOST": HOST,
        "MINISTACK_HOST": HOST,
        "MINISTACK_REGION": REGION,
        "GATEWAY_PORT": str(port),
        "AUTH": "true",
        "LAMBDA_EXECUTOR": "local",
        "SFTP_ENABLED": "0",
        "IOT_MTLS_ENABLED": "0",
        "PERSIST_STATE": "1",
        "S3_PERSIST": "1",
        "STATE_DIR": str(folder / TABLES),
        "S3_DATA_DIR": str(folder / BUCKETS),
        "TMPDIR": str(folder / "tmp"),
        "OPENBLAS_NUM_THREADS": "1",  # Idle threads would spin in every worker.
        # Given a Docker daemon, MiniStack removes containers that it takes for its own.
        "DOCKER_HOST": f"unix://{folder / 'no-docker'}",
    }
