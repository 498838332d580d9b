"""Replies that S3 documents and the emulators never give."""

import pytest
from botocore.exceptions import BotoCoreError, ClientError

from reserve_auction.aws.buckets import Bucket, TaggedObject
from reserve_auction.aws.multipart import Slice
from reserve_auction.aws.uploads import ObjectVersion, UnreadableUploadError, UploadBucket
from reserve_auction.aws.web_buckets import WebBucket, connect_s3
from tests.unit.aws.canned_replies import cut_short, reply, s3_error, xml

UPLOAD = ObjectVersion("providers/acme/bids.csv", "version")


@pytest.fixture
def bucket(clients):
    return Bucket(clients.s3, "bucket")


@pytest.fixture
def uploads(clients):
    return UploadBucket(clients.s3, "uploads")


def test_a_body_that_breaks_off_is_read_again_and_never_returned_in_part(canned, bucket, uploads):
    for read in (lambda: bucket.read("key"), lambda: uploads.read(UPLOAD, 100)[0]):
        canned.answer(cut_short(b"12.50"), reply(b"12.50"))
        assert read() == b"12.50"
        canned.answer(cut_short(b"12.50"))
        with pytest.raises(BotoCoreError):
            read()


def test_a_denial_is_never_taken_for_a_missing_object_or_blamed_on_a_file(canned, bucket, uploads):
    canned.answer(s3_error("AccessDenied", 403))
    for read in (lambda: bucket.find("key"), lambda: uploads.read(UPLOAD, 100)):
        with pytest.raises(ClientError):
            read()


@pytest.mark.parametrize(
    ("code", "status", "words"),
    [
        ("NoSuchVersion", 404, "removed"),
        ("InvalidObjectState", 403, "archived"),
        ("InvalidRequest", 400, "key of your own"),
    ],
)
def test_an_upload_that_no_retry_could_read_is_the_senders_fault(canned, uploads, code, status, words):
    canned.answer(s3_error(code, status))
    with pytest.raises(UnreadableUploadError, match=words):
        uploads.read(UPLOAD, 100)


def test_a_swap_that_loses_a_race_is_false(canned, bucket):
    canned.answer(s3_error("ConditionalRequestConflict", 409), s3_error("PreconditionFailed", 412))
    assert not bucket.swap("key", b"new", TaggedObject(b"old", '"seen"'))
    assert [request.headers["If-Match"] for request in canned.requests] == [b'"seen"'] * 2


def test_uploads_are_listed_past_a_page_of_delete_markers_under_their_own_names(canned, uploads):
    more = "<IsTruncated>true</IsTruncated><NextKeyMarker>a</NextKeyMarker>"
    version = (
        "<Key>b+%C2%A3%2B.csv</Key><VersionId>2</VersionId><Size>9</Size><ETag>&quot;f-2&quot;</ETag>"
        "<LastModified>2026-10-31T13:59:59.000Z</LastModified>"
    )
    canned.answer(
        xml(
            "ListVersionsResult",
            f"{more}<NextVersionIdMarker>1</NextVersionIdMarker><DeleteMarker><Key>a</Key></DeleteMarker>",
        ),
        xml("ListVersionsResult", f"<EncodingType>url</EncodingType><Version>{version}</Version>"),
    )
    (listed,) = uploads.versions()
    assert (listed.version, listed.multipart) == (ObjectVersion("b £+.csv", "2"), True)
    assert "key-marker=a" in canned.requests[1].url


def test_the_parts_of_a_joined_object_have_no_checksum_that_the_upload_did_not_declare(canned, bucket):
    canned.answer(
        xml("InitiateMultipartUploadResult", "<UploadId>upload</UploadId>"),
        reply(b"rows"),
        reply(),
        xml("CompleteMultipartUploadResult"),
    )
    WebBucket(canned.attach(connect_s3()), "downloads").join("all", b"heading", bucket, [Slice("day", 0, 4)])
    begun, _, part, _ = canned.requests
    assert "partNumber=1" in part.url
    assert [name for name in (*begun.headers, *part.headers) if "checksum" in name.lower()] == []
