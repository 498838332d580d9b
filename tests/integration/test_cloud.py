"""The tests' short cuts into moto give what moto gives over HTTP."""

import pytest
from botocore.exceptions import ClientError

from reserve_auction.aws.tables import DynamoTable, ItemKey
from reserve_auction.aws.uploads import UploadBucket
from tests.integration.rig import SECOND


def replies(rig):
    bucket, table = rig.platform.archive, DynamoTable(rig.dynamodb, "Submission")
    yield [bucket.put_once(key, key.encode()) for key in ("a/2.json", "a/1.csv", "a/2.json", "b")]
    rig.clock.time += SECOND
    bucket.replace("a/1.csv", b"again")
    yield bucket.find_tagged("a/1.csv"), bucket.find("c")
    yield rig.s3.get_object(Bucket="archive", Key="a/2.json")["ContentType"]
    yield [list(bucket.keys_under(*bounds)) for bounds in (["a/"], ["a/", "a/1.csv"], ["c"])]
    yield [
        (each.version.key, each.modified_at, rig.s3.get_object(**place(each.version))["Body"].read())
        for each in UploadBucket(rig.s3, "archive").versions("a/")
    ]
    nested = {"list": [1, {"flag": True, "nothing": None}]}
    yield [table.put_once(ItemKey("p", sk), nested) for sk in "bab"]
    yield [table.transact([table.create_step(ItemKey("p", sk), {}) for sk in keys]) for keys in ("ca", "de")]
    yield (
        [table.set_once(ItemKey("q"), {"x": x, "y": x}, {"x": x}) for x in (1, 2)],
        table.add(ItemKey("q"), "y", 2),
    )
    yield list(table.partition("p", "b")), table.last_before(ItemKey("p", "d")), table.get(ItemKey("r"))
    yield list(table.get_each([ItemKey("q"), ItemKey("r")]))
    with pytest.raises(ClientError) as raised:
        table.put_once(ItemKey("p", "big"), {"text": "x" * 500_000})
    yield raised.value.response["Error"]["Code"]


def place(version):
    return {"Bucket": "archive", "Key": version.key, "VersionId": version.version_id}


def test_a_restored_cloud_gives_the_same_replies_over_http(bare):
    DynamoTable(bare.dynamodb, "Submission").add(ItemKey("q"), "y", 5)
    restore = bare.save()
    direct = list(replies(bare))
    restore(bare)
    bare.cloud.over_http = True
    assert list(replies(bare)) == direct
