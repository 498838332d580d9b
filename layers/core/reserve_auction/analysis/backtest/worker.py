"""A process that makes the calls on its standard input, and writes their results to its standard output."""

import gc
import os
import pickle
import signal
import sys
import threading
from queue import SimpleQueue
from typing import Any


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this process.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever is printed must not mix with the replies.
    calls: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_receive, args=(calls,), daemon=True).start()
    gc.disable()  # A book is millions of small objects. They are scanned between days, when it has gone.
    while True:
        call = calls.get()
        try:
            reply = pickle.dumps((call(), None))
        except Exception as error:  # noqa: BLE001 The parent raises it.
            reply = pickle.dumps((None, error))
        replies.write(reply)
        replies.flush()
        gc.collect()


def _receive(calls: SimpleQueue[Any]) -> None:
    """Ends the process when the parent has gone, even in the middle of a day."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
