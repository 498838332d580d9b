"""A bucket whose objects the portal hands out by signed links, and puts together if need be."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import boto3
from botocore.config import Config

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.multipart import Slice, plan_parts
from reserve_auction.aws.retries import read_whole

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import CompletedPartTypeDef

CONNECTIONS = 24
_LINK_SECONDS = 900


def connect_s3() -> "S3Client":
    """Makes a client whose signed links name the bucket's region, so that they work from its first day."""
    emulated = any(name in os.environ for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"))
    config = Config(
        connect_timeout=3,
        read_timeout=10,  # so that there is time for another try before API Gateway gives up
        retries={"mode": "standard", "max_attempts": 3},
        max_pool_connections=CONNECTIONS,
        # By default each part gets a checksum, which S3 can refuse in an upload that was begun without one.
        request_checksum_calculation="when_required",
        signature_version="s3v4",
        s3={"addressing_style": "path" if emulated else "virtual"},
    )
    return boto3.client("s3", config=config)


class WebBucket(Bucket):
    def put_file(self, key: str, path: Path) -> None:
        with path.open("rb") as file:
            self._s3.put_object(Bucket=self.name, Key=key, Body=file)

    def holds(self, key: str) -> bool:
        return key in self.keys_under(key)

    def signed_link(self, key: str, file_name: str, content_type: str, *, head: bool = False) -> str:
        """Returns a URL at which anyone can download the object for a few minutes."""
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

        def read(span: Slice) -> bytes:
            get = partial(self._s3.get_object, Bucket=source.name, Key=span.key, Range=span.range)
            return read_whole(get)[0]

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
