"""A bucket. Records are written once and never changed; only a view of what now stands is replaced."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from botocore.exceptions import ClientError

from reserve_auction.aws.contention import despite_contention, error_code

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_WRITERS = 8
_CONTENT_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".txt": "text/plain; charset=utf-8",
    ".zip": "application/zip",
}


class Bucket:
    def __init__(self, s3: "S3Client", name: str) -> None:
        self._s3 = s3
        self.name = name

    def put_once(self, key: str, data: bytes) -> bool:
        """Stores `data` unless the key is taken. Returns whether this call was the one that stored it."""
        try:
            despite_contention(
                lambda: self._s3.put_object(
                    Bucket=self.name, Key=key, Body=data, ContentType=_content_type(key), IfNoneMatch="*"
                )
            )
        except ClientError as error:
            if error_code(error) == "PreconditionFailed":
                return False
            raise
        return True

    def put_each_once(self, objects: Mapping[str, bytes]) -> None:
        """`put_once` for each key, in no particular order."""
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(self.put_once, objects.keys(), objects.values()))

    def replace(self, key: str, data: bytes) -> None:
        """The bucket keeps the earlier versions."""
        self._s3.put_object(Bucket=self.name, Key=key, Body=data, ContentType=_content_type(key))

    def read(self, key: str) -> bytes:
        return self._s3.get_object(Bucket=self.name, Key=key)["Body"].read()

    def read_each(self, keys: Sequence[str]) -> list[bytes]:
        with ThreadPoolExecutor(_WRITERS) as pool:
            return list(pool.map(self.read, keys))

    def keys_under(self, prefix: str) -> Iterator[str]:
        """In order."""
        pages = self._s3.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix)
        return (entry["Key"] for page in pages for entry in page.get("Contents", ()))

    def find(self, key: str) -> bytes | None:
        """None if there is no such object. S3 says so only to a role that may list the bucket."""
        try:
            return self.read(key)
        except ClientError as error:
            if error_code(error) == "NoSuchKey":
                return None
            raise


def _content_type(key: str) -> str:
    return _CONTENT_TYPES.get(PurePosixPath(key).suffix, "application/octet-stream")
