"""That the check of every call against its role can fail, and what only a rare path needs of a role."""

import pytest

from tests.integration import roles
from tests.integration.rig import sells
from tests.integration.roles import Permission, allows


@pytest.mark.parametrize(
    ("function", "permission", "is_allowed"),
    [
        ("intake", Permission("dynamodb:UpdateItem", "<SubmissionTable.Arn>", "ids"), True),
        ("intake", Permission("dynamodb:UpdateItem", "<SubmissionTable.Arn>", "actions"), False),
        ("fetch_elexon", Permission("s3:PutObject", "<UploadBucket.Arn>/evidence/operator/elexon/a"), True),
        ("fetch_elexon", Permission("s3:PutObject", "<UploadBucket.Arn>/operator/register/a"), False),
        ("fetch_elexon", Permission("dynamodb:PutItem", "<SettlementTable.Arn>", "done/assessed"), False),
        ("clear", Permission("s3:PutObject", "<ArchiveBucket.Arn>/auctions/eac/2026-11-01/result.zip"), True),
        (
            "clear",
            Permission("s3:PutObject", "<ArchiveBucket.Arn>/auctions/eac/2026-11-01/verdict.json"),
            False,
        ),
    ],
)
def test_a_role_allows_only_its_own_keys(function, permission, is_allowed):
    assert allows(f"functions/{function}", permission) == is_allowed


def test_an_upload_that_is_gone_can_be_refused_only_by_a_role_that_may_list_the_bucket(
    rig, denied_calls, monkeypatch
):
    def lose_an_upload():
        upload = rig.put("providers/acme/bids.csv", sells(("ACME-1", 10, 5)))
        rig.s3.delete_object(Bucket="uploads", Key=upload.version.key, VersionId=upload.version.version_id)
        assert rig.deliver(upload) == []
        assert "removed before it was read" in str(rig.receipt(upload)["faults"])

    lose_an_upload()
    assert not denied_calls
    monkeypatch.setattr(roles, "allows", lambda _, permission: permission.action != "s3:ListBucket")
    lose_an_upload()
    assert denied_calls == {("functions/intake", Permission("s3:ListBucket", "<UploadBucket.Arn>"))}
    denied_calls.clear()
