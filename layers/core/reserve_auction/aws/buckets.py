"""An S3 bucket. Records are written once. Only views, which show the current state, are replaced."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from botocore.exceptions import ClientError

from reserve_auction.aws.retries import error_code, read_whole, retry_on_conflict

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_THREADS = 8
_CONTENT_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".parquet": "application/vnd.apache.parquet",
    ".txt": "text/plain; charset=utf-8",
    ".zip": "application/zip",
}


class TaggedObject(NamedTuple):
    data: bytes
    etag: str


class Bucket:
    def __init__(self, s3: "S3Client", name: str) -> None:
        self._s3 = s3
        self.name = name

    def put_once(self, key: str, data: bytes) -> bool:
        """Stores `data` unless the key is taken. Returns True if this call stored it.

        False does not prove that it did not: if S3's reply is lost, the SDK's retry finds the key taken.
        """
        return self._put_if(key, data, IfNoneMatch="*")

    def put_each_once(self, objects: Mapping[str, bytes]) -> None:
        """Calls `put_once` for each key, in no particular order."""
        with ThreadPoolExecutor(_THREADS) as pool:
            list(pool.map(self.put_once, objects.keys(), objects.values()))

    def replace(self, key: str, data: bytes) -> None:
        """Overwrites an object. The bucket keeps the earlier versions."""
        self._s3.put_object(Bucket=self.name, Key=key, Body=data, ContentType=_content_type(key))

    def swap(self, key: str, data: bytes, seen: TaggedObject | None) -> bool:
        """Replaces an object only if it is still as `seen`. After False, read it again: see `put_once`."""
        return self._put_if(key, data, IfMatch=seen.etag) if seen else self.put_once(key, data)

    def read(self, key: str) -> bytes:
        return self._read_tagged(key).data

    def read_each(self, keys: Sequence[str]) -> list[bytes]:
        with ThreadPoolExecutor(_THREADS) as pool:
            return list(pool.map(self.read, keys))

    def keys_under(self, prefix: str, after: str = "") -> Iterator[str]:
        """Yields the keys under a prefix, in order."""
        start: Any = {"StartAfter": after} if after else {}
        pages = self._s3.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix, **start)
        return (entry["Key"] for page in pages for entry in page.get("Contents", ()))

    def find(self, key: str) -> bytes | None:
        """Returns None if there is no such object, which S3 says only to a role that may list the bucket."""
        found = self.find_tagged(key)
        return found.data if found else None

    def find_tagged(self, key: str) -> TaggedObject | None:
        try:
            return self._read_tagged(key)
        except ClientError as error:
            if error_code(error) == "NoSuchKey":
                return None
            raise

    def _read_tagged(self, key: str) -> TaggedObject:
        data, reply = read_whole(lambda: self._s3.get_object(Bucket=self.name, Key=key))
        return TaggedObject(data, reply["ETag"])

    def _put_if(self, key: str, data: bytes, **condition: Any) -> bool:
        try:
            retry_on_conflict(
                lambda: self._s3.put_object(
                    Bucket=self.name, Key=key, Body=data, ContentType=_content_type(key), **condition
                )
            )
        except ClientError as error:
            if error_code(error) == "PreconditionFailed":
                return False
            raise
        return True


def _content_type(key: str) -> str:
    return _CONTENT_TYPES.get(PurePosixPath(key).suffix, "application/octet-stream")
