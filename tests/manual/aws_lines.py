"""Makes the request that an `aws` line of the manual would, with boto3."""

from pathlib import Path
from urllib.parse import urlsplit

from reserve_auction.aws.uploads import ObjectVersion


def request_of(words):
    """Returns the service, operation and parameters of `aws SERVICE OPERATION --name value ...`."""
    _, service, operation, *options = words
    parameters = dict(zip(map(_in_capitals, options[::2]), options[1::2], strict=True))
    return service.removesuffix("api"), _in_capitals(operation), parameters


def upload(s3, file, target, *options):
    bucket, key = _place(target)
    key += Path(file).name if key.endswith("/") else ""
    assert options[::2] in ((), ("--metadata",))
    metadata = dict(pair.split("=", 1) for pairs in options[1:] for pair in pairs.split(","))
    reply = s3.put_object(Bucket=bucket, Key=key, Body=Path(file).read_bytes(), Metadata=metadata)
    return ObjectVersion(key, reply["VersionId"])


def read(s3, source):
    bucket, key = _place(source)
    return s3.get_object(Bucket=bucket, Key=key)["Body"].read()


def sync(s3, source, folder):
    bucket, prefix = _place(source)
    for entry in s3.list_objects_v2(Bucket=bucket, Prefix=prefix)["Contents"]:
        path = Path(folder, entry["Key"].removeprefix(prefix))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(read(s3, f"s3://{bucket}/{entry['Key']}"))


def _place(address):
    parts = urlsplit(address)
    assert parts.scheme == "s3"
    return parts.netloc, parts.path.removeprefix("/")


def _in_capitals(name):
    return name.title().replace("-", "")
