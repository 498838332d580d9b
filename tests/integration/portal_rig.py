"""The portal's real handler over moto, behind a loopback server that plays API Gateway."""

import base64
import json
import runpy
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import ckanapi
import pytest
import requests
from moto import mock_aws

from reserve_auction.aws.buckets import Bucket
from reserve_auction.portal import publication
from reserve_auction.portal.resources import package_of
from reserve_auction.portal.site import current_site
from tests.integration.roles import hold_to_roles
from tests.unit.portal.days import RULEBOOK, published_at

ROOT = Path(__file__).resolve().parents[2]
STAGE = "/some/stage"
"""On the local stack, too, the portal is not at the root of its host."""
LAMBDA_REPLY_BYTES = 6 * 2**20


def sample_event(name):
    return json.loads((ROOT / "events" / f"{name}.json").read_text())


def resource_id(table, daily=False, rulebook=RULEBOOK):
    resources = package_of(rulebook).resources.values()
    return next(each.id for each in resources if (each.table.name, each.daily) == (table, daily))


class Portal:
    def __init__(self, url, handler, moto):
        self.url = url
        self._moto = moto
        self.handler = handler
        self.s3 = current_site().reports._s3
        hold_to_roles(self.s3)
        self.reports = Bucket(self.s3, "reports")
        self.session = requests.Session()
        self.session.trust_env = False
        self.ckan = ckanapi.RemoteCKAN(url, session=self.session)
        self.keys_read = []
        self.s3.meta.events.register(
            "provide-client-params.s3.GetObject", lambda params, **_: self.keys_read.append(params["Key"])
        )

    def empty(self):
        self._moto.reset()
        for bucket in ("reports", "downloads"):
            self.s3.create_bucket(
                Bucket=bucket, CreateBucketConfiguration={"LocationConstraint": "eu-west-2"}
            )
        current_site().months.clear()
        current_site().copies._sizes.clear()
        self.keys_read.clear()

    def publish(self, files, day, *revision):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(publication, "parquet_files", _parquet_files)
            patch.setattr(publication, "day_pages", _day_pages)
            return publication.publish(self.reports, files, published_at(day), *revision)

    def request(self, path, method="GET", **options):
        return self.session.request(method, self.url + path, allow_redirects=False, timeout=30, **options)

    def fetch(self, path, **options):
        """Returns the bytes at an address, after any redirects. A signed link is read from moto."""
        reply = self.request(path, **options)
        if not reply.is_redirect:
            assert reply.status_code == 200, reply.text
            return reply.content
        if (location := reply.headers["Location"]).startswith(self.url):
            return self.fetch(location.removeprefix(self.url))
        link = urlsplit(location)
        assert "X-Amz-Signature=" in link.query and not reply.content
        return Bucket(self.s3, link.hostname.partition(".")[0]).read(unquote(link.path[1:]))

    def sql(self, sql):
        return self.ckan.action.datastore_search_sql(sql=sql)["records"]

    def parquet_read_by(self, call):
        """Returns the days whose Parquet a function that has just started fetches for `call`."""
        current_site().copies._sizes.clear()
        self.keys_read.clear()
        call()
        return sorted(key.split("/")[2] for key in self.keys_read if key.endswith(".parquet"))


def gateway_event(method, target, headers=(), body=b""):
    path, _, query = target.partition("?")
    event = sample_event("portal-get")
    event["requestContext"]["http"] |= {"method": method, "path": path}
    return event | {
        "rawPath": unquote(path),
        "rawQueryString": query,
        "headers": {name.lower(): value for name, value in dict(headers).items()},
        "body": base64.b64encode(body).decode(),
        "isBase64Encoded": True,
    }


def _gateway(handler):
    one_at_a_time = threading.Lock()

    class Gateway(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            event = gateway_event(self.command, self.path.removeprefix(STAGE) or "/", self.headers, body)
            with one_at_a_time:
                reply = handler(event, None)
            text = reply["body"]
            assert len(text) < LAMBDA_REPLY_BYTES
            body = base64.b64decode(text) if reply["isBase64Encoded"] else text.encode()
            self.send_response(reply["statusCode"])
            for name, value in (reply["headers"] | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_HEAD = do_POST = do_PUT = do_OPTIONS = relay

        def log_message(self, *_):
            pass

    return Gateway


def _memoised(make, key_of):
    """Caches the files that `make` returns, under the key that `key_of` gives for its arguments."""
    made = {}

    def cached(*arguments):
        if (key := key_of(*arguments)) not in made:
            made[key] = make(*arguments)
        return dict(made[key])

    return cached


_parquet_files = _memoised(publication.parquet_files, lambda files: frozenset(files.items()))
_day_pages = _memoised(
    publication.day_pages, lambda day, *revision: (frozenset(day.files.items()), *revision)
)


@contextmanager
def running_portal(rulebook="eac"):
    """Yields an empty portal."""
    handler = runpy.run_path(str(ROOT / "functions/portal/app.py"))["handler"]
    with (
        mock_aws() as moto,
        pytest.MonkeyPatch.context() as patch,
        ThreadingHTTPServer(("127.0.0.1", 0), _gateway(handler)) as server,
    ):
        url = f"http://127.0.0.1:{server.server_port}{STAGE}"
        settings = {"RULEBOOK": rulebook, "REPORT_BUCKET": "reports", "DOWNLOAD_BUCKET": "downloads"}
        for name, value in (settings | {"PORTAL_URL": url, "NO_PROXY": "127.0.0.1"}).items():
            patch.setenv(name, value)
        current_site.cache_clear()
        portal = Portal(url, handler, moto)
        portal.empty()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield portal
        finally:
            server.shutdown()
            current_site().close()
            current_site.cache_clear()
