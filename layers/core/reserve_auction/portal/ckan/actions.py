"""Calls an action by name, and wraps its result or its error as CKAN does.

An action's docstring is public: `help_show` serves it.
"""

import inspect
import json
from collections.abc import Callable
from http import HTTPStatus

from aws_lambda_powertools import Logger

from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.ckan import datastore, packages
from reserve_auction.portal.ckan.parameters import ActionParameters, parameters_of
from reserve_auction.portal.errors import BadRequestError, ForbiddenError, NotFoundError, PortalError
from reserve_auction.portal.http import JSON, HttpRequest, HttpResponse, respond
from reserve_auction.portal.site import Site

_WRITE_SUFFIXES = ("_create", "_update", "_patch", "_delete", "_upsert", "_purge")

logger = Logger()


def help_show(site: Site, parameters: ActionParameters) -> str | None:
    """What an action does. Takes name."""
    if (action := ACTIONS.get(parameters.text("name"))) is None:
        raise NotFoundError("Action function not found")
    return inspect.getdoc(action)


ACTIONS: dict[str, Callable[[Site, ActionParameters], object]] = {
    action.__name__: action
    for action in (
        packages.package_list,
        packages.package_search,
        packages.package_show,
        packages.resource_show,
        datastore.datastore_search,
        datastore.datastore_search_sql,
        help_show,
    )
}


def call_action(site: Site, request: HttpRequest, name: str) -> HttpResponse:
    envelope = {"help": f"{site.url}/api/3/action/help_show?name={name}", "success": False}
    status = HTTPStatus.OK
    body: object
    try:
        body = envelope | {"success": True, "result": _action(name)(site, parameters_of(request))}
    except BadRequestError as error:
        status, body = error.status, error.body
    except PortalError as error:
        status, body = error.status, envelope | {"error": error.body}
    except Exception as error:
        # Unlike the stages, the portal handles nothing secret, so the whole error can be logged.
        logger.exception("An action failed", action=name)
        message = str(error) if isinstance(error, NewerFormatError) else "Internal Server Error"
        fault = {"__type": "Internal Server Error", "message": message}
        status, body = HTTPStatus.INTERNAL_SERVER_ERROR, envelope | {"error": fault}
    return respond(site, request, json.dumps(body).encode(), JSON, status)


def _action(name: str) -> Callable[[Site, ActionParameters], object]:
    if name.endswith(_WRITE_SUFFIXES):
        raise ForbiddenError("The portal is read-only")
    if name not in ACTIONS:
        raise BadRequestError(f"Action name not known: {name}")
    return ACTIONS[name]
