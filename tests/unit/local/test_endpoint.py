import os

from reserve_auction_local.endpoint import Endpoint


def test_clients_ignore_the_users_own_aws_settings(monkeypatch):
    users = {
        "AWS_ACCESS_KEY_ID": "AKIAUSERSOWN",
        "AWS_SESSION_TOKEN": "users-token",
        "AWS_PROFILE": "production",
        "AWS_ENDPOINT_URL": "https://elsewhere.invalid",
    }
    for name, value in users.items():
        monkeypatch.setenv(name, value)
    # Signing an address shows where a request would go, and as whom, without sending one.
    s3 = Endpoint("http://127.0.0.1:1").client("s3")
    address = s3.generate_presigned_url("get_object", {"Bucket": "bucket", "Key": "key"})
    assert address.startswith("http://127.0.0.1:1/bucket/key?")
    assert "=test" in address
    assert "AKIAUSERSOWN" not in address
    assert "users-token" not in address
    assert {name: os.environ[name] for name in users} == users
