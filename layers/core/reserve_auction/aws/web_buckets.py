"""What the portal needs of a bucket beyond writing once: pointers that move, listings and signed links."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.contention import despite_contention, error_code
from reserve_auction.aws.parts import Slice, plan_parts

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import CompletedPartTypeDef

CONNECTIONS = 24
_LINK_SECONDS = 900


class Tagged(NamedTuple):
    data: bytes
    etag: str


def connect_s3() -> "S3Client":
    """A client whose signed links name the bucket's own region, so that they work from its first day."""
    emulated = any(name in os.environ for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"))
    config = Config(
        connect_timeout=3,
        read_timeout=20,
        retries={"mode": "standard", "max_attempts": 3},
        max_pool_connections=CONNECTIONS,
        signature_version="s3v4",
        s3={"addressing_style": "path" if emulated else "virtual"},
    )
    return boto3.client("s3", config=config)


class WebBucket(Bucket):
    @classmethod
    def of(cls, bucket: Bucket) -> Self:
        return cls(bucket._s3, bucket.name)

    def put(self, key: str, data: bytes, content_type: str) -> None:
        self._s3.put_object(Bucket=self.name, Key=key, Body=data, ContentType=content_type)

    def put_file(self, key: str, path: Path) -> None:
        with path.open("rb") as file:
            self._s3.put_object(Bucket=self.name, Key=key, Body=file)

    def find_tagged(self, key: str) -> Tagged | None:
        try:
            reply = self._s3.get_object(Bucket=self.name, Key=key)
        except ClientError as error:
            if error_code(error) == "NoSuchKey":
                return None
            raise
        return Tagged(reply["Body"].read(), reply["ETag"])

    def swap(self, key: str, data: bytes, seen: Tagged | None) -> bool:
        """Replaces a JSON object if it is still as it was `seen`. Returns whether it was."""
        if seen is None:
            return self.put_once(key, data)
        try:
            despite_contention(
                lambda: self._s3.put_object(
                    Bucket=self.name, Key=key, Body=data, ContentType="application/json", IfMatch=seen.etag
                )
            )
        except ClientError as error:
            if error_code(error) == "PreconditionFailed":
                return False
            raise
        return True

    def keys(self, prefix: str, after: str = "") -> list[str]:
        """In order."""
        pages = self._s3.get_paginator("list_objects_v2").paginate(
            Bucket=self.name, Prefix=prefix, StartAfter=after
        )
        return [entry["Key"] for page in pages for entry in page.get("Contents", ())]

    def holds(self, key: str) -> bool:
        return key in self.keys(key)

    def signed_link(self, key: str, file_name: str, content_type: str, *, head: bool = False) -> str:
        """An address at which anyone can download the object for a few minutes."""
        parameters = {"Bucket": self.name, "Key": key}
        if not head:
            parameters["ResponseContentType"] = content_type
            parameters["ResponseContentDisposition"] = f'attachment; filename="{file_name}"'
        return self._s3.generate_presigned_url(
            "head_object" if head else "get_object", parameters, _LINK_SECONDS
        )

    def join(self, key: str, heading: bytes, source: Bucket, slices: Sequence[Slice]) -> None:
        """Stores `heading` and then the slices of `source` as one object. S3 copies the large ones itself."""
        upload_id = self._s3.create_multipart_upload(Bucket=self.name, Key=key)["UploadId"]

        def read(piece: Slice) -> bytes:
            return self._s3.get_object(Bucket=source.name, Key=piece.key, Range=piece.range)["Body"].read()

        def send(number: int, part: Sequence[Slice]) -> "CompletedPartTypeDef":
            if number > 1 and len(part) == 1 and part[0].can_be_copied:
                etag = self._s3.upload_part_copy(
                    Bucket=self.name,
                    Key=key,
                    UploadId=upload_id,
                    PartNumber=number,
                    CopySource={"Bucket": source.name, "Key": part[0].key},
                    CopySourceRange=part[0].range,
                )["CopyPartResult"]["ETag"]
            else:
                body = (heading if number == 1 else b"") + b"".join(readers.map(read, part))
                etag = self._s3.upload_part(
                    Bucket=self.name, Key=key, UploadId=upload_id, PartNumber=number, Body=body
                )["ETag"]
            return {"PartNumber": number, "ETag": etag}

        plan = plan_parts(slices)
        with ThreadPoolExecutor(CONNECTIONS) as readers, ThreadPoolExecutor(CONNECTIONS) as senders:
            parts = list(senders.map(send, range(1, len(plan) + 1), plan))
        self._s3.complete_multipart_upload(
            Bucket=self.name, Key=key, UploadId=upload_id, MultipartUpload={"Parts": parts}
        )
