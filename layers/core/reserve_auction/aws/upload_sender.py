"""Sends a function's own files to the upload bucket, as the operator would."""

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.uploads import stated_metadata


class UploadSender(Bucket):
    def send_once(self, key: str, data: bytes, reason: str) -> None:
        """Uploads a file with the reason that intake asks of the operator, unless the key is taken."""
        self._put_if(key, data, IfNoneMatch="*", Metadata=stated_metadata({"reason": reason}))
