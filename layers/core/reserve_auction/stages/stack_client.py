"""The client through which a provider, an agent or the operator uses a stack, with their role's rights."""

import time
from dataclasses import dataclass

from reserve_auction.aws.remote_stack import RemoteError, RemoteStack
from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.records.requests import OperatorReply, Request
from reserve_auction.formats.reports.manifest import MANIFEST, Manifest, checksum
from reserve_auction.formats.tabular.qualifiers import time_format_to_metadata
from reserve_auction.market.faults import Refusal, printable
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.stages import storage_keys

OUTBOX = "OutboxBucket"
RECEIPT_TIMEOUT_S = 300.0


@dataclass(frozen=True)
class StackClient:
    stack: RemoteStack
    party: Party

    @property
    def home(self) -> str:
        return storage_keys.party_prefix(*self.party)

    def upload(
        self, name: str, data: bytes, reason: str | None = None, time_format: TimeFormat = UNSTATED
    ) -> ObjectVersion:
        """Uploads a file under the sender's prefix. A file of the operator's needs a `reason`."""
        stated = {} if reason is None else {"reason": reason, "by": self.stack.caller()}
        return self.stack.upload(
            storage_keys.upload_key(self.party, name), data, stated | time_format_to_metadata(time_format)
        )

    def receipt(
        self, upload: ObjectVersion, timeout_s: float = RECEIPT_TIMEOUT_S, suffix: str = ""
    ) -> Receipt:
        """Waits for the upload's receipt. Raises `RemoteError` if none comes in time."""
        key = f"{storage_keys.receipt_stem(upload)}{suffix}.json"
        if (stored := self.wait_for(key, timeout_s)) is None:
            raise RemoteError(
                f"{printable(upload.key)} was sent, as upload {upload.upload_id}, but no receipt came in "
                f"{timeout_s:g} s. It is judged by its time of receipt, however late the answer. "
                f"Look for s3://{self.stack.output(OUTBOX)}/{key}"
            )
        return Receipt.from_json(stored)

    def wait_for(self, key: str, timeout_s: float) -> bytes | None:
        """Waits for an object in the outbox. Returns None if it does not come in time."""
        deadline, pause_s = time.monotonic() + timeout_s, 0.05
        while (stored := self.stack.find(OUTBOX, key)) is None and time.monotonic() < deadline:
            time.sleep(pause_s := min(1.0, pause_s * 1.3))
        return stored

    def read(self, bucket: str, key: str) -> bytes:
        """Reads an object from the bucket that the stack's output `bucket` names."""
        return self.stack.read(bucket, key)

    def read_package(self, bucket: str, folder: str) -> dict[str, bytes]:
        """Reads a manifest and the files that it lists, by name, and verifies their checksums."""
        manifest = self.read(bucket, folder + MANIFEST)
        files = {}
        for resource in Manifest.from_json(manifest).resources:
            files[resource.path] = self.read(bucket, folder + resource.path)
            if checksum(files[resource.path]) != resource.hash:
                raise RemoteError(f"{folder}{resource.path} does not match its manifest.")
        return files | {MANIFEST: manifest}

    def settlement_files(self, month: str, *, provisional: bool = False) -> dict[str, bytes]:
        """Reads a month's statements and invoices, or else its provisional assessments, by name."""
        folder_of = storage_keys.provisional_folder if provisional else storage_keys.settlement_folder
        folder = folder_of(self.party, month)
        return {name: self.read(OUTBOX, folder + name) for name in self.stack.names(OUTBOX, folder)}

    def notices(self, count: int) -> list[bytes]:
        """Reads the text of the latest notices, oldest first."""
        keys = [key for key in self.stack.keys_by_age(OUTBOX, f"{self.home}notices/") if key.endswith(".txt")]
        return [self.read(OUTBOX, key) for key in keys[-count:]]

    def ask(self, request: Request) -> OperatorReply:
        """Sends the operator's request to the control function. Raises `Refusal` if the stack refuses."""
        reply = OperatorReply.from_json(self.stack.call("ControlFunction", request.to_json()))
        if reply.faults:
            raise Refusal(reply.faults)
        return reply
