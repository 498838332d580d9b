"""What can be seen of the stack from outside a function, and what must be true of it at every moment."""

import json
import re
from http import HTTPStatus

from reserve_auction.aws.web_buckets import WebBucket
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal import routes, storage_keys
from reserve_auction.portal.http import HttpRequest
from reserve_auction.portal.resources import package_of
from reserve_auction.portal.site import Site
from tests.integration.rig import DAY, REPORT

AWARDS = [("ACME-1", 12, 600), ("BOLT-1", 8, 600)]
FRONT_PAGE = ("reports", "index.html")
IDS = ("Submission", "ids", "-")
_PORTAL = "https://portal.invalid"
_DRAFT = re.compile(r"(?:uploads/\w+|settlement/(?:surveys|documents))/([0-9a-f]{32})\.")


def stored(rig):
    """Returns every object, attribute of an item, topic and run, by name."""
    objects = {
        (bucket, key): data
        for bucket in ("outbox", "archive", "reports")
        for key, data in rig.contents(bucket).items()
    }
    attributes = {
        (*key, name): text
        for key, item in rig.cloud.items().items()
        for name, text in _attributes(item).items()
    }
    return objects | attributes | {("made", arn): "" for arn in (*rig.cloud.topics(), *rig.cloud.runs())}


def _attributes(item):
    """Returns an item's attributes as JSON. An item never changes, so they are cached on it."""
    if not hasattr(item, "as_text"):
        item.as_text = {
            name: json.dumps(value, default=lambda inner: inner.to_json())
            for name, value in item.attrs.items()
        }
    return item.as_text


def what_counts(now, before, reply):
    """Returns all of `now` but what a retry may rightly change. Both are from `stored`."""
    mentions = json.dumps([reply, *(value for value in now.values() if isinstance(value, str))])
    counting = {("reply",): reply}
    for name, value in now.items():
        if name[0] == "archive" and (draft := _DRAFT.match(name[1])):
            if draft[1] in mentions and name not in before:  # A draft counts only once something names it.
                counting[name] = value
        elif name == FRONT_PAGE:
            counting[name] = re.sub(rb"As of [^<]*", b"", value)
        elif name[1] == "evidence/changes":  # It need only rise.
            counting[name] = value != before.get(name)
        elif name[:3] != IDS:  # Ids may be skipped.
            counting[name] = value
    return counting


def check_nothing_is_half_done(rig):
    for bucket in ("outbox", "reports"):
        objects = rig.contents(bucket)
        for key in (key for key in objects if key.endswith("/datapackage.json")):
            for each in json.loads(objects[key])["resources"]:
                listed = key.removesuffix("datapackage.json") + each["path"]
                assert checksum(objects.get(listed, b"")) == each["hash"], f"{key} came before {listed}"
    is_public = REPORT + "datapackage.json" in objects
    assert rig.awards() in ([[], AWARDS] if is_public else [[]]), "Contracts count without their report"
    if any(key.startswith(REPORT) for key in objects):
        _check_the_portal(rig, objects)


def _check_the_portal(rig, objects):
    reports, rulebook = WebBucket(rig.s3, "reports"), rig.platform.rulebook
    reports.signed_link = lambda key, *_, **__: key
    site = Site(rulebook.name, package_of(rulebook), _PORTAL, reports, None, None, None, None)

    def fetch(address):
        reply = routes.serve(site, HttpRequest("GET", f"/{address}"))
        if reply.status != HTTPStatus.FOUND:
            return reply.body if reply.status == HTTPStatus.OK else None
        if (location := reply.headers["Location"]).startswith(_PORTAL):
            return fetch(location.removeprefix(f"{_PORTAL}/"))
        return objects[location]

    assert fetch("reports/eac/latest/datapackage.json") in (None, fetch(f"{REPORT}datapackage.json"))
    for folder in (REPORT, f"{REPORT}revisions/2/"):
        if manifest := fetch(f"{folder}datapackage.json"):
            for each in json.loads(manifest)["resources"]:
                assert checksum(fetch(folder + each["path"]) or b"") == each["hash"], f"{folder} is not whole"
        else:
            names = (key.removeprefix(folder) for key in objects if key.startswith(folder))
            assert not any(fetch(folder + name) for name in names), f"{folder} is served with no manifest"

    day = site.catalogue().on(DAY)
    if day is None:
        assert REPORT.encode() not in fetch("")
        assert not any(key.startswith(("tables/", "archive/")) for key in objects)
    for name, table in day.tables.items() if day else ():
        # The API, SQL and the dumps read these.
        assert f"{table.folder}datapackage.json" in objects
        assert checksum(objects[f"{table.folder}{name}.parquet"]) == table.parquet_hash
        assert storage_keys.numbered_rows(rulebook.name, name, table.first_id, table.csv_hash) in objects
