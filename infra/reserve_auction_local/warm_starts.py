"""Forks each of MiniStack's Lambda workers from one process that has imported the libraries already.

Importing them is most of a cold start, and a day starts some twenty workers. Each worker still has its own
process, settings and role, and imports the application from the layer that was deployed.
"""

import gc
import hashlib
import importlib
import json
import os
import socket
import socketserver
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

_LIBRARIES = (
    "aws_lambda_powertools",
    "aws_lambda_powertools.utilities.batch",
    "boto3",
    "holidays.countries",
    "jinja2",
    "pandas",
    "pydantic.main",
    "pydantic.type_adapter",
)
_SOCKET = "warm-starts"
"""Relative to the stack's own temporary folder, because a socket's path must be short."""
_LAYERS = "_LAMBDA_LAYERS_DIRS"

# What MiniStack starts in place of a worker. It hands over its pipes, and lives and dies with the fork.
# If the process that forks has died, it starts cold and is the worker itself.
_PROXY_SCRIPT = f"""
import json, os, signal, socket
folder = os.getcwd()
worker = json.dumps([folder, dict(os.environ)]).encode()
os.chdir(os.environ["TMPDIR"])
link = socket.socket(socket.AF_UNIX)
if link.connect_ex({_SOCKET!r}):
    os.chdir(folder)
    exec(WORKER_SCRIPT, {{"__name__": "__main__"}})
    raise SystemExit
socket.send_fds(link, [b" "], [0, 1, 2])
link.sendall(worker + b"\\n")
pid = int(link.recv(32))
signal.signal(signal.SIGTERM, lambda *_: os.kill(pid, signal.SIGKILL))
link.recv(1)
"""


class _ForkServer(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = request_queue_size = 1000
    timeout = 1
    worker_script: str


class _WorkerHandler(socketserver.StreamRequestHandler):
    server: _ForkServer

    def handle(self) -> None:
        """Runs in the fork, and makes it the process that MiniStack meant to start."""
        self.server.socket.close()
        _, pipes, _, _ = socket.recv_fds(self.connection, 1, 3)
        folder, environment = json.loads(self.rfile.readline())
        self.wfile.write(str(os.getpid()).encode())
        for number, pipe in enumerate(pipes):
            os.dup2(pipe, number)
            os.close(pipe)
        sys.stdin, sys.stdout, sys.stderr = os.fdopen(0), os.fdopen(1, "w"), os.fdopen(2, "w", buffering=1)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        layers = filter(None, environment.get(_LAYERS, "").split(os.pathsep))
        os.environ[_LAYERS] = os.pathsep.join(str(_shared_copy(Path(layer))) for layer in layers)
        exec(self.server.worker_script, {"__name__": "__main__"})


def provide_warm_starts() -> None:
    """Starts the fork server and patches MiniStack to use it. Call it before MiniStack has any thread."""
    from ministack.core import lambda_runtime  # type: ignore[import-untyped]

    with chdir(tempfile.gettempdir()):
        Path(_SOCKET).unlink(missing_ok=True)
        server = _ForkServer(_SOCKET, _WorkerHandler)
    # MiniStack has no setting for this, so its release is pinned.
    server.worker_script = lambda_runtime._PYTHON_WORKER_SCRIPT
    lambda_runtime._PYTHON_WORKER_SCRIPT = f"WORKER_SCRIPT = {server.worker_script!r}{_PROXY_SCRIPT}"
    emulator_pid = os.getpid()
    if os.fork():
        server.socket.close()
        return
    _import_libraries()
    while os.getppid() == emulator_pid:
        server.handle_request()
        server.collect_children()
    os._exit(0)


def _import_libraries() -> None:
    """Imports the libraries, and hides them from the garbage collector: they live as long as the workers."""
    gc.disable()
    for library in _LIBRARIES:
        importlib.import_module(library)
    gc.freeze()
    gc.enable()


def _shared_copy(layer: Path) -> Path:
    """Returns one copy of a layer for all workers, so it is compiled once. MiniStack unzips one each."""
    digest = hashlib.sha256(layer.with_suffix(".zip").read_bytes()).hexdigest()[:16]
    shared = Path(tempfile.gettempdir()) / f"layer-{digest}"
    with suppress(OSError):  # Another worker's copy is there already.
        layer.rename(shared)
    return shared
