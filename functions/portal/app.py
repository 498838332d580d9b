"""Serves the data portal: CKAN's API, the reports and the pages."""

from typing import Any

from aws_lambda_powertools.event_handler import APIGatewayHttpResolver, Response
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.portal import dumps, routes
from reserve_auction.portal.ckan.actions import call_action
from reserve_auction.portal.http import handle_event

READ = ["GET", "HEAD"]

app = APIGatewayHttpResolver()


@app.route("/api/action/<name>", [*READ, "POST"])
@app.route("/api/3/action/<name>", [*READ, "POST"])
def action(name: str) -> Response[bytes | str]:
    return handle_event(app.current_event, call_action, name)


@app.route("/datastore/dump/<resource_id>", READ)
def dump(resource_id: str) -> Response[bytes | str]:
    return handle_event(app.current_event, dumps.dump_resource, resource_id)


@app.route("/dataset/<package>/resource/<resource_id>/download/<file>", READ)
def download(package: str, resource_id: str, file: str) -> Response[bytes | str]:
    return handle_event(app.current_event, dumps.download_resource, resource_id)


# Powertools would try a catch-all route before those with parameters, so the rest is served from here.
@app.not_found
def page_or_file(_: Exception) -> Response[bytes | str]:
    return handle_event(app.current_event, routes.serve)


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return app.resolve(event, context)
