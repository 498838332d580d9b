"""Clients for an emulator. They carry dummy credentials, whatever the user's environment holds."""

import json
import os
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.client import HTTPException
from typing import Any

from botocore.config import Config
from localstack_client.session import Session

REGION = "eu-west-2"
DUMMY_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": REGION,
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}
_CONFIG = Config(
    proxies={},
    connect_timeout=5,
    read_timeout=300,
    retries={"mode": "standard", "max_attempts": 2},
    s3={"addressing_style": "path"},
)


@dataclass(frozen=True)
class Endpoint:
    url: str
    credentials: Mapping[str, Any] = field(default_factory=dict)
    """Temporary credentials from the emulator's STS. Without any, the clients act as its administrator."""
    _clients: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def client(self, service: str) -> Any:
        if service not in self._clients:
            with self.isolated():
                session = Session(
                    aws_access_key_id=self.credentials.get("AccessKeyId", "test"),
                    aws_secret_access_key=self.credentials.get("SecretAccessKey", "test"),
                    region_name=REGION,
                )
                token = self.credentials.get("SessionToken")
                self._clients[service] = session.client(service, aws_session_token=token, config=_CONFIG)
        return self._clients[service]

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Hides the user's AWS settings. localstack-client and the SDK obey them over their arguments."""
        hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("AWS_")}
        shown = {**DUMMY_ENVIRONMENT, "AWS_ENDPOINT_URL": self.url}
        os.environ.update(shown)
        try:
            yield
        finally:
            for name in shown:
                del os.environ[name]
            os.environ.update(hidden)

    def is_healthy(self) -> bool:
        """Returns whether an emulator that speaks LocalStack's protocol is listening."""
        return "services" in self._health("_localstack")

    def is_ministack(self) -> bool:
        return "services" in self._health("_ministack")

    def _health(self, emulator: str) -> dict[str, Any]:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"{self.url}/{emulator}/health", timeout=5) as reply:
                health = json.load(reply)
        except (OSError, ValueError, HTTPException):
            return {}
        return health if isinstance(health, dict) else {}
