"""The function's own folder on disk.

After a timeout or a crash, Lambda starts the function again but keeps /tmp. So a folder is locked while its
process lives, and a new process removes those that are not.
"""

import fcntl
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

_PREFIX = "reserve-auction-portal-"


class TempFolder:
    def __init__(self) -> None:
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            with suppress(OSError):
                # An empty one takes no room, and its process may be about to lock it.
                if any(folder.iterdir()):
                    os.close(_lock_folder(folder))
                    shutil.rmtree(folder)
        self._folder = tempfile.TemporaryDirectory(prefix=_PREFIX)
        self.path = Path(self._folder.name)
        self._lock = _lock_folder(self.path)

    def close(self) -> None:
        self._folder.cleanup()
        os.close(self._lock)


def _lock_folder(folder: Path) -> int:
    """Locks the folder, and returns a descriptor that holds the lock until it is closed."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
