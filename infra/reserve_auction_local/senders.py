"""A provider or the operator, acting on the deployed stack with only the rights that the template grants."""

import json
import time
from dataclasses import dataclass

from botocore.exceptions import ClientError

from reserve_auction.aws.contention import error_code
from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.manifest import MANIFEST, Manifest, checksum
from reserve_auction.formats.receipts import Receipt
from reserve_auction.stages import places
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.endpoint import Endpoint
from reserve_auction_local.errors import LocalStackError

_RECEIPT_TIMEOUT_S = 300


@dataclass(frozen=True)
class Sender:
    deployment: Deployment
    provider_id: str | None
    """None for the operator."""
    endpoint: Endpoint

    def upload(self, name: str, data: bytes) -> ObjectVersion:
        key = places.home(self.provider_id) + name
        reply = self.endpoint.client("s3").put_object(
            Bucket=self.deployment.outputs["UploadBucket"], Key=key, Body=data
        )
        return ObjectVersion(key, reply["VersionId"])

    def receipt(self, upload: ObjectVersion) -> Receipt:
        """Waits for it."""
        deadline = time.monotonic() + _RECEIPT_TIMEOUT_S
        while time.monotonic() < deadline:
            try:
                return Receipt.from_json(self.read("OutboxBucket", f"{places.receipt_stem(upload)}.json"))
            except ClientError as error:
                # To a role that may list only its own prefix, S3 can say "denied" for "not there yet".
                if error_code(error) not in ("NoSuchKey", "AccessDenied"):
                    raise
            time.sleep(0.1)
        raise LocalStackError(f"No receipt came for {upload.key} in {_RECEIPT_TIMEOUT_S} s.")

    def read(self, bucket_output: str, key: str) -> bytes:
        reply = self.endpoint.client("s3").get_object(Bucket=self.deployment.outputs[bucket_output], Key=key)
        return bytes(reply["Body"].read())

    def read_package(self, bucket_output: str, folder: str) -> dict[str, bytes]:
        """A manifest and the files that it lists, by name, each checked against its checksum."""
        manifest = self.read(bucket_output, folder + MANIFEST)
        files = {}
        for resource in Manifest.from_json(manifest).resources:
            files[resource.path] = self.read(bucket_output, folder + resource.path)
            if checksum(files[resource.path]) != resource.hash:
                raise LocalStackError(f"{folder}{resource.path} does not match its manifest.")
        return files | {MANIFEST: manifest}


def sign_in(deployment: Deployment, provider_id: str | None) -> Sender:
    """Makes the sender's role, as an operator would on AWS, and assumes it."""
    iam, sts = deployment.endpoint.client("iam"), deployment.endpoint.client("sts")
    name = f"{deployment.name}-{checksum(places.home(provider_id).encode())[-16:]}"
    account = {"AWS": f"arn:aws:iam::{sts.get_caller_identity()['Account']}:root"}
    trust = {"Effect": "Allow", "Principal": account, "Action": "sts:AssumeRole"}
    try:
        role = iam.create_role(
            RoleName=name,
            AssumeRolePolicyDocument=json.dumps({"Version": "2012-10-17", "Statement": [trust]}),
            Path=_role_path(deployment),
        )
    except iam.exceptions.EntityAlreadyExistsException:
        role = iam.get_role(RoleName=name)
    iam.put_role_policy(RoleName=name, PolicyName="sender", PolicyDocument=_rights(deployment, provider_id))
    session = sts.assume_role(RoleArn=role["Role"]["Arn"], RoleSessionName="local")
    return Sender(deployment, provider_id, Endpoint(deployment.endpoint.url, session["Credentials"]))


def remove_roles(deployment: Deployment) -> None:
    """Undoes every `sign_in`."""
    iam = deployment.endpoint.client("iam")
    pages = iam.get_paginator("list_roles").paginate(PathPrefix=_role_path(deployment))
    for name in [role["RoleName"] for role in pages.build_full_result()["Roles"]]:
        for policy in iam.list_role_policies(RoleName=name)["PolicyNames"]:
            iam.delete_role_policy(RoleName=name, PolicyName=policy)
        iam.delete_role(RoleName=name)


def _role_path(deployment: Deployment) -> str:
    return f"/{deployment.name}/senders/"


def _rights(deployment: Deployment, provider_id: str | None) -> str:
    """The deployed policy. MiniStack does not fill in policy variables, so this does it as IAM would."""
    iam = deployment.endpoint.client("iam")
    arn = deployment.outputs["ProviderPolicy" if provider_id else "OperatorPolicy"]
    version = iam.get_policy(PolicyArn=arn)["Policy"]["DefaultVersionId"]
    document = iam.get_policy_version(PolicyArn=arn, VersionId=version)["PolicyVersion"]["Document"]
    return json.dumps(document).replace("${aws:PrincipalTag/provider}", provider_id or "")
