"""Translates between API Gateway's events and the portal's requests and replies."""

import base64
from collections.abc import Callable
from http import HTTPStatus

from aws_lambda_powertools.event_handler import Response
from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.http import HttpRequest, HttpResponse, reply_with
from reserve_auction.portal.media_types import TEXT
from reserve_auction.portal.site import this_site


def answer(
    event: APIGatewayProxyEventV2, serve: Callable[..., HttpResponse], *arguments: str
) -> Response[bytes | str]:
    """Calls `serve` with the site, the request and the `arguments` that the route took from the path."""
    body = event.body or ""
    request = HttpRequest(
        method=event.http_method.upper(),
        path=event.path,
        query=event.get("rawQueryString") or "",
        headers={name.lower(): value for name, value in event.headers.items()},
        body=base64.b64decode(body) if event.is_base64_encoded else body.encode(errors="replace"),
    )
    site = this_site()
    try:
        reply = serve(site, request, *arguments)
    except NewerFormatError as error:
        reply = reply_with(site, request, f"{error}\n".encode(), TEXT, HTTPStatus.INTERNAL_SERVER_ERROR)
    return Response(int(reply.status), body=reply.body or "", headers=dict(reply.headers))
