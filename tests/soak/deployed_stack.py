"""One deployed stack, with the soak standing between its upload bucket and its queue."""

import json
import time

from reserve_auction.aws.remote_stack import RemoteStack
from reserve_auction.aws.stores import Stores
from reserve_auction_local.endpoint import Endpoint
from reserve_auction_local.roles import sign_in

_PATIENCE_S = 600
_MACHINES = ("AuctionStateMachine", "SettlementStateMachine")


class SoakFailure(Exception):
    pass


def wait_until(condition, what):
    deadline = time.monotonic() + _PATIENCE_S
    while not (outcome := condition()):
        if time.monotonic() > deadline:
            raise SoakFailure(f"Gave up waiting for {what}.")
        time.sleep(0.2)
    return outcome


class DeployedStack:
    def __init__(self, deployment, providers):
        self.deployment = deployment
        self._client, self._outputs = deployment.endpoint.client, deployment.outputs
        self._queues = deployment.resources_of_type("AWS::SQS::Queue")
        self.senders = {name: sign_in(deployment, name) for name in (None, *providers)}
        self._diverted_queue = self._divert_events()

    def upload(self, file):
        """Returns the upload and S3's own event, which the stack has not been given."""
        upload, sqs = self.senders[file.sender].upload(file.name, file.data), self._client("sqs")

        def event():
            for message in sqs.receive_message(QueueUrl=self._diverted_queue, WaitTimeSeconds=1).get(
                "Messages", ()
            ):
                sqs.delete_message(QueueUrl=self._diverted_queue, ReceiptHandle=message["ReceiptHandle"])
                if upload.version_id in message["Body"]:
                    return message["Body"]
            return None

        return upload, wait_until(event, f"S3's event for {upload.key}")

    def announce(self, event):
        self._client("sqs").send_message(QueueUrl=self._queues["UploadQueue"], MessageBody=event)

    def drain(self):
        wait_until(lambda: not self._waiting("UploadQueue"), "the queue to empty")
        if dead := self._waiting("DeadLetterQueue"):
            raise SoakFailure(f"There are {dead} dead letters.")

    def runs(self, status):
        listing = self._client("stepfunctions").get_paginator("list_executions")
        return [
            run
            for machine in _MACHINES
            for page in listing.paginate(stateMachineArn=self._outputs[machine], statusFilter=status)
            for run in page["executions"]
        ]

    def finish_runs(self):
        wait_until(lambda: not self.runs("RUNNING"), "the runs to end")
        for run in self.runs("FAILED"):
            failed = self._client("stepfunctions").describe_execution(executionArn=run["executionArn"])
            raise SoakFailure(f"The run on {failed['input']} failed: {failed.get('cause')}")

    def versions(self, bucket, prefix=""):
        """A key for each version, so one that was written twice shows twice."""
        listing = self._client("s3").get_paginator("list_object_versions")
        pages = listing.paginate(Bucket=self._outputs[bucket], Prefix=prefix)
        return [version["Key"] for page in pages for version in page.get("Versions", ())]

    def read(self, bucket, key):
        return self._client("s3").get_object(Bucket=self._outputs[bucket], Key=key)["Body"].read()

    def items(self, table):
        pages = self._client("dynamodb").get_paginator("scan").paginate(TableName=self._outputs[table])
        return [item for page in pages for item in page["Items"]]

    def stores_under(self, policy):
        """Opens the stack's stores as a role that has only that policy of the stack's."""
        iam, sts = self._client("iam"), self._client("sts")
        account = {"AWS": f"arn:aws:iam::{sts.get_caller_identity()['Account']}:root"}
        trust = _policy(Principal=account, Action="sts:AssumeRole")
        role = iam.create_role(RoleName=f"{self.deployment.name}-{policy}", AssumeRolePolicyDocument=trust)
        iam.attach_role_policy(RoleName=role["Role"]["RoleName"], PolicyArn=self._outputs[policy])
        session = sts.assume_role(RoleArn=role["Role"]["Arn"], RoleSessionName="soak")
        endpoint = Endpoint(self.deployment.endpoint.url, session["Credentials"])
        return Stores(RemoteStack(self.deployment.name, endpoint.client))

    def _waiting(self, queue):
        names = [f"ApproximateNumberOfMessages{state}" for state in ("", "NotVisible")]
        reply = self._client("sqs").get_queue_attributes(QueueUrl=self._queues[queue], AttributeNames=names)
        return sum(int(reply["Attributes"][name]) for name in names)

    def _divert_events(self):
        sqs = self._client("sqs")
        url = sqs.create_queue(QueueName=f"{self.deployment.name}-tap")["QueueUrl"]
        arn = sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
        admitting = _policy(Principal={"Service": "s3.amazonaws.com"}, Action="sqs:SendMessage", Resource=arn)
        sqs.set_queue_attributes(QueueUrl=url, Attributes={"Policy": admitting})
        self._client("s3").put_bucket_notification_configuration(
            Bucket=self._outputs["UploadBucket"],
            NotificationConfiguration={
                "QueueConfigurations": [{"QueueArn": arn, "Events": ["s3:ObjectCreated:*"]}]
            },
        )
        return url


def _policy(**statement):
    return json.dumps({"Version": "2012-10-17", "Statement": [{"Effect": "Allow", **statement}]})
