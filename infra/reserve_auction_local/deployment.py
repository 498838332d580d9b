"""template.yaml, deployed to an emulator. Everything else learns the wiring by asking the deployed stack."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from botocore.exceptions import ClientError

from reserve_auction.aws.clients import Clients
from reserve_auction.aws.clock import SimulatedClock
from reserve_auction.aws.retries import error_code
from reserve_auction.formats.rulebooks import DEFAULT_RULEBOOK, load_rulebook
from reserve_auction.stages.platform import Platform, build_platform
from reserve_auction_local.endpoint import REGION, Endpoint
from reserve_auction_local.errors import LocalStackError

_DEPLOY_TIMEOUT_S = 600


@dataclass(frozen=True)
class Deployment:
    endpoint: Endpoint
    name: str
    rules: str = DEFAULT_RULEBOOK
    """The name of a rulebook that comes with the package, or the full path of a file."""

    def deploy(self, search_seconds: float | None = None) -> None:
        """Creates the stack, or updates it to the code now installed. Its clock is simulated."""
        # SAM's translator is slow to import, and most commands do not deploy.
        from reserve_auction_local.packaging import local_template

        rulebook = load_rulebook(self.rules).name
        parameters = {"SimulatedClock": "true", "Rulebook": rulebook}
        if search_seconds is not None:
            parameters["SearchSeconds"] = f"{search_seconds:f}"
        in_containers = not self.endpoint.is_ministack()
        if in_containers and self.rules != rulebook:
            raise LocalStackError(
                "Functions in containers cannot read a rulebook file. "
                "Add it to the package's rulebooks/, and give its name."
            )
        self._make_code_bucket()
        with self.endpoint.isolated():
            template = local_template(
                self._store_code,
                parameters,
                with_dependencies=in_containers,
                endpoint_url=self.endpoint.url,
                rulebook_file=self.rules if self.rules != rulebook else None,
            )
        cloudformation = self.endpoint.client("cloudformation")
        change = cloudformation.update_stack if self._describe_stack() else cloudformation.create_stack
        try:
            change(
                StackName=self.name,
                TemplateURL=self._store_template(json.dumps(template).encode()),
                Parameters=[
                    {"ParameterKey": key, "ParameterValue": text} for key, text in parameters.items()
                ],
                Capabilities=["CAPABILITY_IAM"],
            )
        except ClientError as error:
            if "No updates" in str(error):
                return
            raise LocalStackError(f"The emulator refused the template: {error}") from None
        if self._wait_for_final_status() not in ("CREATE_COMPLETE", "UPDATE_COMPLETE"):
            raise LocalStackError(f"The template did not deploy: {self._failures()}")

    def remove(self) -> None:
        """Deletes the stack and all its data."""
        s3 = self.endpoint.client("s3")
        if self._describe_stack():
            for bucket in self.resources_of_type("AWS::S3::Bucket").values():
                self._empty(bucket)
            self._delete_readers_topics()
            self.endpoint.client("cloudformation").delete_stack(StackName=self.name)
            self._wait_for_final_status()
        if any(bucket["Name"] == self._code_bucket for bucket in s3.list_buckets()["Buckets"]):
            self._empty(self._code_bucket)
            s3.delete_bucket(Bucket=self._code_bucket)

    @cached_property
    def outputs(self) -> dict[str, str]:
        if (description := self._describe_stack()) is None:
            raise LocalStackError(f"The emulator at {self.endpoint.url} has no stack named {self.name}.")
        return {output["OutputKey"]: output["OutputValue"] for output in description.get("Outputs", ())}

    def resources_of_type(self, resource_type: str) -> dict[str, str]:
        """Returns the physical ids by logical id."""
        reply = self.endpoint.client("cloudformation").describe_stack_resources(StackName=self.name)
        return {
            resource["LogicalResourceId"]: resource["PhysicalResourceId"]
            for resource in reply["StackResources"]
            if resource["ResourceType"] == resource_type and resource.get("PhysicalResourceId")
        }

    @cached_property
    def platform(self) -> Platform:
        """The functions' platform, built from their own settings but with an administrator's rights."""
        function = self.resources_of_type("AWS::Lambda::Function")["IntakeFunction"]
        settings = self.endpoint.client("lambda").get_function_configuration(FunctionName=function)
        clients = Clients(*map(self.endpoint.client, Clients._fields))
        return build_platform(clients, settings["Environment"]["Variables"])

    @property
    def clock(self) -> SimulatedClock:
        if not isinstance(self.platform.clock, SimulatedClock):
            raise LocalStackError(f"The stack {self.name} runs on real time, so its clock cannot be set.")
        return self.platform.clock

    @property
    def _code_bucket(self) -> str:
        return f"{self.name}-code"

    def _make_code_bucket(self) -> None:
        try:
            self.endpoint.client("s3").create_bucket(
                Bucket=self._code_bucket, CreateBucketConfiguration={"LocationConstraint": REGION}
            )
        except ClientError as error:
            if error_code(error) != "BucketAlreadyOwnedByYou":
                raise

    def _store_code(self, name: str, data: bytes) -> str:
        self.endpoint.client("s3").put_object(Bucket=self._code_bucket, Key=name, Body=data)
        return f"s3://{self._code_bucket}/{name}"

    def _store_template(self, template: bytes) -> str:
        """Uploads the template and returns its URL: CloudFormation takes only 51,200 bytes in a request."""
        self._store_code("template.json", template)
        return f"{self.endpoint.url}/{self._code_bucket}/template.json"

    def _delete_readers_topics(self) -> None:
        """Deletes the readers' own topics. Intake makes them, so they are no part of the stack."""
        sns = self.endpoint.client("sns")
        prefixes = tuple(f"{arn}_" for arn in self.resources_of_type("AWS::SNS::Topic").values())
        for topic in sns.get_paginator("list_topics").paginate().build_full_result().get("Topics", ()):
            if topic["TopicArn"].startswith(prefixes):
                sns.delete_topic(TopicArn=topic["TopicArn"])

    def _empty(self, bucket: str) -> None:
        s3 = self.endpoint.client("s3")
        for page in list(s3.get_paginator("list_object_versions").paginate(Bucket=bucket)):
            for entry in (*page.get("Versions", ()), *page.get("DeleteMarkers", ())):
                s3.delete_object(Bucket=bucket, Key=entry["Key"], VersionId=entry["VersionId"])

    def _describe_stack(self) -> Mapping[str, Any] | None:
        try:
            (stack,) = self.endpoint.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"]
        except ClientError as error:
            if error_code(error) == "ValidationError":
                return None
            raise
        return None if stack["StackStatus"] == "DELETE_COMPLETE" else dict(stack)

    def _wait_for_final_status(self) -> str | None:
        deadline = time.monotonic() + _DEPLOY_TIMEOUT_S
        while (stack := self._describe_stack()) and stack["StackStatus"].endswith("_IN_PROGRESS"):
            if time.monotonic() > deadline:
                raise LocalStackError(
                    f"The stack is still {stack['StackStatus']} after {_DEPLOY_TIMEOUT_S} s."
                )
            time.sleep(0.1)
        return str(stack["StackStatus"]) if stack else None

    def _failures(self) -> str:
        events = self.endpoint.client("cloudformation").describe_stack_events(StackName=self.name)
        return "; ".join(
            f"{event['LogicalResourceId']}: {event.get('ResourceStatusReason')}"
            for event in events["StackEvents"]
            if event["ResourceStatus"].endswith("_FAILED")
        )
