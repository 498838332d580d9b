"""The upload bucket, and the events in which S3 announces what arrives there."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, unquote_plus

from aws_lambda_powertools.utilities.data_classes import S3Event
from botocore.exceptions import ClientError

from reserve_auction.aws.retries import error_code, read_whole

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import GetObjectOutputTypeDef

# No retry can mend these, so each is the file's fault and gets a receipt.
_UNREADABLE = {
    "InvalidObjectState": "a file in the STANDARD storage class, but this one is archived",
    "InvalidRequest": "a file that is not encrypted with a key of your own",
    "NoSuchKey": "a file that is still in the bucket, but this one was removed before it was read",
    "NoSuchVersion": "a file that is still in the bucket, but this one was removed before it was read",
}


class UnreadableUploadError(Exception):
    """An upload cannot be read. The message says what was expected instead."""


@dataclass(frozen=True, slots=True)
class ObjectVersion:
    """One upload. Sending a file again under the same key makes another."""

    key: str
    version_id: str

    @property
    def upload_id(self) -> str:
        """A hash that holds no text of the sender's, so it is safe in a key or a log."""
        return hashlib.sha256(json.dumps([self.key, self.version_id]).encode()).hexdigest()[:32]


@dataclass(frozen=True, slots=True)
class UploadEvent:
    version: ObjectVersion
    ended_at: datetime
    """When S3 had the whole file, by the real clock."""
    sequencer: str
    principal: str
    """Who sent it, as S3 names them."""


@dataclass(frozen=True, slots=True)
class ListedUpload:
    version: ObjectVersion
    modified_at: datetime
    """To the second, by the real clock. For a multipart upload it is when the upload began."""
    multipart: bool


def upload_events_in(message: str) -> list[UploadEvent]:
    """Parses a queue message from the bucket into its uploads. S3's test message has none."""
    event = S3Event(json.loads(message))
    if "Records" not in event:
        return []
    return [
        UploadEvent(
            ObjectVersion(key, record.s3.get_object.version_id or "null"),
            datetime.fromisoformat(record.event_time).astimezone(UTC),
            record.s3.get_object.get("sequencer") or "",
            (record.get("userIdentity") or {}).get("principalId", ""),
        )
        for record in event.records
        if record.event_name.startswith("ObjectCreated:")
        and not _is_folder(key := unquote_plus(record["s3"]["object"]["key"]), record.s3.get_object.size)
    ]


def stated_metadata(stated: Mapping[str, str]) -> dict[str, str]:
    """Percent-encodes what a sender states about a file, since it travels in HTTP headers."""
    return {name: quote(text, safe="") for name, text in stated.items()}


def _is_folder(key: str, size: int) -> bool:
    """Whether this is the empty object that S3's console stores to make a folder."""
    return key.endswith("/") and not size


class UploadBucket:
    def __init__(self, s3: "S3Client", name: str) -> None:
        self._s3 = s3
        self._name = name

    def versions(self, prefix: str = "") -> list[ListedUpload]:
        """Lists every upload that the bucket still holds under `prefix`, overwritten ones too."""
        pages = self._s3.get_paginator("list_object_versions").paginate(Bucket=self._name, Prefix=prefix)
        return [
            ListedUpload(
                ObjectVersion(entry["Key"], entry["VersionId"]),
                entry["LastModified"].astimezone(UTC),
                multipart="-" in entry["ETag"],
            )
            for page in pages
            for entry in page.get("Versions", ())
            if not _is_folder(entry["Key"], entry["Size"])
        ]

    def read(self, version: ObjectVersion, max_bytes: int) -> tuple[bytes, dict[str, str]]:
        """Returns a file and its metadata. Raises `UnreadableUploadError` if too large or unreadable."""
        data, reply = read_whole(lambda: self._open(version, max_bytes))
        return data, {name.lower(): unquote(text) for name, text in reply["Metadata"].items()}

    def _open(self, version: ObjectVersion, max_bytes: int) -> "GetObjectOutputTypeDef":
        try:
            reply = self._s3.get_object(Bucket=self._name, Key=version.key, VersionId=version.version_id)
        except ClientError as error:
            if expected := _UNREADABLE.get(error_code(error)):
                raise UnreadableUploadError(expected) from None
            raise
        if (size := reply["ContentLength"]) > max_bytes:
            reply["Body"].close()
            raise UnreadableUploadError(f"a file of at most {max_bytes:,} bytes, but this one has {size:,}")
        return reply
