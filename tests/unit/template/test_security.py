"""What protects the data on AWS. No emulator would notice if any of it went."""

import pytest

from tests.unit.template.deployed import ACCOUNT, Stack, listed

STACK = Stack(FetchElexon="true")
TLS_ONLY = {"Effect": "Deny", "Principal": "*", "Condition": {"Bool": {"aws:SecureTransport": "false"}}}


def statements_for(name, kind, member):
    (policy,) = (each for each in STACK.of_type(kind).values() if f"<{name}>" in listed(each[member]))
    return policy["PolicyDocument"]["Statement"]


def test_every_bucket_is_encrypted_private_and_but_for_downloads_versioned():
    for name, bucket in STACK.of_type("S3::Bucket").items():
        (rule,) = bucket["BucketEncryption"]["ServerSideEncryptionConfiguration"]
        assert rule["ServerSideEncryptionByDefault"] == {"SSEAlgorithm": "AES256"}
        blocks = ("BlockPublicAcls", "BlockPublicPolicy", "IgnorePublicAcls", "RestrictPublicBuckets")
        assert bucket["PublicAccessBlockConfiguration"] == dict.fromkeys(blocks, True)
        assert name == "DownloadBucket" or bucket["VersioningConfiguration"] == {"Status": "Enabled"}


def test_every_table_is_encrypted_and_can_be_recovered_to_a_point_in_time():
    for table in STACK.of_type("DynamoDB::Table").values():
        assert table["SSESpecification"] == {"SSEEnabled": True}
        assert table["PointInTimeRecoverySpecification"] == {"PointInTimeRecoveryEnabled": True}


def test_every_queue_and_topic_is_encrypted():
    # S3 could not send to a queue under the KMS key that AWS manages.
    assert all(queue["SqsManagedSseEnabled"] for queue in STACK.of_type("SQS::Queue").values())
    keys = {name: topic["KmsMasterKeyId"] for name, topic in STACK.of_type("SNS::Topic").items()}
    assert keys == {"OperatorTopic": "alias/aws/sns", "AlarmTopic": "<AlarmKey>"}


@pytest.mark.parametrize(
    ("kind", "member", "action", "arns"),
    [
        ("S3::Bucket", "Bucket", "s3:*", ["<{}.Arn>", "<{}.Arn>/*"]),
        ("SQS::Queue", "Queues", "sqs:*", ["<{}.Arn>"]),
        ("SNS::Topic", "Topics", "sns:Publish", ["<{}>"]),  # SNS refuses a policy with sns:*.
    ],
)
def test_everything_refuses_plain_http(kind, member, action, arns):
    for name in STACK.of_type(kind):
        statements = statements_for(name, f"{kind}Policy", member)
        (denial,) = (each for each in statements if TLS_ONLY.items() <= each.items())
        assert (denial["Action"], listed(denial["Resource"])) == (action, [arn.format(name) for arn in arns])
        assert all("Service" in each["Principal"] for each in statements if each["Effect"] == "Allow")


def test_cloudwatch_can_publish_every_alarm():
    (grant,) = (
        each
        for each in statements_for("AlarmTopic", "SNS::TopicPolicy", "Topics")
        if each["Effect"] == "Allow"
    )
    cloudwatch = {"Service": "cloudwatch.amazonaws.com"}
    assert (grant["Principal"], grant["Action"], grant["Resource"]) == (
        cloudwatch,
        "sns:Publish",
        "<AlarmTopic>",
    )
    assert grant["Condition"] == {
        "StringEquals": {"aws:SourceAccount": ACCOUNT},
        "ArnLike": {"aws:SourceArn": f"arn:aws:cloudwatch:eu-west-2:{ACCOUNT}:alarm:market-*"},
    }
    for alarm in STACK.of_type("CloudWatch::Alarm").values():
        assert alarm["AlarmName"].startswith("market-") and alarm["AlarmActions"] == ["<AlarmTopic>"]
    use = {"Action": ["kms:Decrypt", "kms:GenerateDataKey*"], "Resource": "*"}
    assert {"Effect": "Allow", "Principal": cloudwatch, **use} in STACK["AlarmKey"]["KeyPolicy"]["Statement"]


def test_every_function_state_machine_and_api_logs_for_the_time_that_is_set():
    stack = Stack(LogRetentionDays="30")
    groups = [each["LoggingConfig"]["LogGroup"] for each in stack.of_type("Lambda::Function").values()]
    for machine in stack.of_type("StepFunctions::StateMachine").values():
        (destination,) = machine["LoggingConfiguration"]["Destinations"]
        groups.append(destination["CloudWatchLogsLogGroup"]["LogGroupArn"])
        assert "logs:CreateLogDelivery" in stack.actions_of(machine["RoleArn"])
    groups += (
        each["AccessLogSettings"]["DestinationArn"] for each in stack.of_type("ApiGatewayV2::Stage").values()
    )
    assert {stack.referred_to(group)["RetentionInDays"] for group in groups} == {"30"}


def test_data_and_what_guards_it_outlive_the_stack_and_any_replacement():
    kinds = ("S3::Bucket", "S3::BucketPolicy", "DynamoDB::Table", "Logs::LogGroup")
    for name in ("DeadLetterQueue", *(name for kind in kinds for name in STACK.of_type(kind))):
        resource = STACK.resources[name]
        assert (resource["DeletionPolicy"], resource["UpdateReplacePolicy"]) == (
            "RetainExceptOnCreate",
            "Retain",
        )


def test_the_watcher_can_only_read():
    verbs = {action.split(":")[1] for action in STACK.actions_of(STACK["WatchFunction"]["Role"])}
    assert verbs == {"DescribeTable", "GetItem", "BatchGetItem", "Query", "ListBucket", "GetObject"}
