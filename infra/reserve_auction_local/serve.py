"""Runs MiniStack, and ends it if the command that started it dies, even by SIGKILL.

That command holds the other end of standard input. It writes a line there to let the emulator outlive it.
"""

import os
import runpy
import signal
import sys
import threading

from reserve_auction_local.warm_starts import provide_warm_starts


def _exit_with_parent() -> None:
    if not os.read(0, 1):
        os.killpg(os.getpgrp(), signal.SIGKILL)


if __name__ == "__main__":
    if sys.platform == "linux":  # On macOS, system libraries are not safe to use after a fork.
        provide_warm_starts()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    runpy.run_module("ministack", run_name="__main__")
