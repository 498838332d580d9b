"""A provider or the operator, acting on the deployed stack with only the rights that the template grants."""

import json
from dataclasses import dataclass

from reserve_auction.aws.remote_stack import RemoteStack
from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.stages import stack_client, storage_keys
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.endpoint import Endpoint

_DEFAULT_REASON = "A rehearsal on the local stack"


@dataclass(frozen=True)
class RoleClient(stack_client.StackClient):
    endpoint: Endpoint

    def upload(
        self, name: str, data: bytes, reason: str | None = None, time_format: TimeFormat = UNSTATED
    ) -> ObjectVersion:
        """Uploads a file, with a default reason if the operator gives none."""
        if reason is None and not self.party.provider_id:
            reason = _DEFAULT_REASON
        return super().upload(name, data, reason, time_format)


def sign_in(deployment: Deployment, provider_id: str | None, agent_id: str | None = None) -> RoleClient:
    """Makes the sender's role, as an operator would on AWS, and assumes it. None is the operator."""
    party = Party(provider_id, agent_id)
    iam, sts = deployment.endpoint.client("iam"), deployment.endpoint.client("sts")
    name = f"{deployment.name}-{checksum(storage_keys.party_prefix(party.reader_id).encode())[-16:]}"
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
    iam.put_role_policy(
        RoleName=name, PolicyName="sender", PolicyDocument=_policy_document(deployment, party.reader_id)
    )
    session = sts.assume_role(RoleArn=role["Role"]["Arn"], RoleSessionName="local")
    endpoint = Endpoint(deployment.endpoint.url, session["Credentials"])
    return RoleClient(RemoteStack(deployment.name, endpoint.client), party, endpoint)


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


def _policy_document(deployment: Deployment, provider_id: str | None) -> str:
    """Returns the deployed policy with its variables filled in, which IAM does but MiniStack does not."""
    iam = deployment.endpoint.client("iam")
    arn = deployment.outputs["ProviderPolicy" if provider_id else "OperatorPolicy"]
    version = iam.get_policy(PolicyArn=arn)["Policy"]["DefaultVersionId"]
    document = iam.get_policy_version(PolicyArn=arn, VersionId=version)["PolicyVersion"]["Document"]
    return json.dumps(document).replace("${aws:PrincipalTag/provider}", provider_id or "")
