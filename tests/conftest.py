"""Keeps every test away from real AWS accounts, and makes property tests repeatable."""

import atexit
import os
import socket
import tempfile

from hypothesis import settings

for name in [name for name in os.environ if name.startswith(("AWS_", "LOCALSTACK_", "RESERVE_AUCTION_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="test",
    AWS_SECRET_ACCESS_KEY="test",
    AWS_DEFAULT_REGION="eu-west-2",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)

# AWS is reached by HTTPS, and emulators by HTTP. So this port, which refuses every connection, stops any call
# that has missed its emulator, from this process or one that it starts.
_dead_end = socket.socket()
_dead_end.bind(("127.0.0.1", 0))
atexit.register(_dead_end.close)
for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
    del os.environ[name]
os.environ["HTTPS_PROXY"] = f"http://127.0.0.1:{_dead_end.getsockname()[1]}"

_cache = tempfile.TemporaryDirectory(prefix="reserve-auction-cache-")
atexit.register(_cache.cleanup)
os.environ["RESERVE_AUCTION_CACHE"] = _cache.name

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.commands"]


def pytest_make_parametrize_id(val, argname):
    """A gzip or zip file holds the time at which it was made, and every worker must name a test alike."""
    return argname if isinstance(val, bytes) else None
