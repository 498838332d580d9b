"""The calls that fetching makes to a portal's CKAN API."""

from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, ValidationError, field_validator

from reserve_auction.http_client import HttpClient, HttpError, Query, RateLimit, TemporaryError

_ACTIONS = "/api/3/action/"
_STATUS_OF_ERROR = {
    "Not Found Error": HTTPStatus.NOT_FOUND,
    "Authorization Error": HTTPStatus.FORBIDDEN,
    "Validation Error": HTTPStatus.CONFLICT,
}
_CHARACTERS_QUOTED = 200


class ListedResource(BaseModel):
    id: str
    name: str | None = None
    url: str | None = None
    last_modified: str | None = None
    size: int | None = None

    @field_validator("size", mode="before")
    @classmethod
    def _digits_or_none(cls, size: object) -> object:
        return size if str(size).isdecimal() else None


class Package(BaseModel):
    id: str
    name: str
    resources: list[ListedResource]


def show_package(client: HttpClient, name: str) -> Package | None:
    try:
        return Package.model_validate(_call(client, "package_show", [("id", name)]))
    except ValidationError as error:
        places = [".".join(map(str, each["loc"])) for each in error.errors()]
        gave = f"a package whose {places[0]} is missing or malformed"
        if {"", "resources"}.intersection(places):
            gave = "no list of resources"
        raise HttpError(f"{client.base_url}{_ACTIONS}package_show gave {gave}") from None
    except HttpError as error:
        if error.status == HTTPStatus.NOT_FOUND:
            return None
        raise


def package_names(client: HttpClient) -> list[str]:
    names = _call_if_offered(client, "package_list", ())
    return [str(name) for name in names] if isinstance(names, list) else []


def count_rows(client: HttpClient, resource_id: str, rate: RateLimit) -> int | None:
    """Returns the rows of a resource in the datastore, or None if the portal gives no exact count."""
    found = _call_if_offered(client, "datastore_search", [("resource_id", resource_id), ("limit", "0")], rate)
    match found:
        case {"total": int(total)} if not found.get("total_was_estimated"):
            return total
    return None


def _call_if_offered(client: HttpClient, action: str, query: Query, rate: RateLimit | None = None) -> Any:
    try:
        return _call(client, action, query, rate)
    except HttpError as error:
        if error.status is None:
            raise
        return None


def _call(client: HttpClient, action: str, query: Query, rate: RateLimit | None = None) -> Any:
    def check(reply: Any) -> None:
        """CKAN can report a failure under status 200."""
        match reply:
            case {"success": True, "result": _}:
                return
            case {"error": {"__type": str(kind)} as error} if kind in _STATUS_OF_ERROR:
                said = str(error.get("message", kind))[:_CHARACTERS_QUOTED]
                raise HttpError(f"{client.base_url}{_ACTIONS}{action} failed: {said}", _STATUS_OF_ERROR[kind])
            case {"error": {"message": said}} | {"error": said}:
                raise TemporaryError(f"failed: {str(said)[:_CHARACTERS_QUOTED]}")
        raise TemporaryError("gave a reply that is not a CKAN action's result")

    return client.get_json(_ACTIONS + action, query, check=check, rate=rate)["result"]
