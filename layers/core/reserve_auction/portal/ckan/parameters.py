"""An action's parameters, which come as JSON or as a form's text, read as CKAN reads them."""

import json
import re
from collections.abc import Mapping, Sequence

from reserve_auction.portal.errors import BadRequestError, InvalidError
from reserve_auction.portal.http import HttpRequest, form_values

_TRUE, _FALSE = ("true", "yes", "t", "y", "1"), ("false", "no", "f", "n", "0")


class ActionParameters:
    def __init__(self, values: Mapping[str, object]) -> None:
        self.values = {name: value for name, value in values.items() if value not in (None, "")}
        self.names = set(self.values)

    def allow_only(self, *names: str) -> None:
        """Refuses any other parameter, so that a misspelt filter does not return every row."""
        for name in sorted(self.names.difference(names)):
            raise InvalidError(name, f'invalid value "{self.values[name]}"')

    def text(self, name: str, default: str | None = None) -> str:
        value = self.values.get(name, default)
        if value is None:
            raise InvalidError(name, "Missing value")
        if not isinstance(value, str):
            raise InvalidError(name, "Must be a Unicode string value")
        return value

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """Reads one of `choices`. The first is the default."""
        if (value := self.text(name, choices[0])) not in choices:
            raise InvalidError(name, f"Value must be one of {list(choices)}")
        return value

    def count(self, name: str, default: int) -> int:
        value = self.values.get(name, default)
        if not (found := re.fullmatch(r"\s*(-?[0-9]{1,18})(\.0*)?\s*", str(value))):
            raise InvalidError(name, "Invalid integer")
        if int(found[1]) < 0:
            raise InvalidError(name, "Must be a natural number")
        return int(found[1])

    def flag(self, name: str, default: bool = False) -> bool:
        if (word := str(self.values.get(name, default)).lower()) not in _TRUE + _FALSE:
            raise InvalidError(name, "Must be true or false")
        return word in _TRUE

    def texts(self, name: str) -> list[str]:
        """Reads a list of strings, or one string with commas."""
        value = self.values.get(name, [])
        items = value.split(",") if isinstance(value, str) else value
        if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
            raise InvalidError(name, "Must be a list of strings or a string")
        return [item.strip() for item in items if item.strip()]

    def mapping(self, name: str) -> dict[str, object]:
        value = self.values.get(name, {})
        try:
            value = json.loads(value) if isinstance(value, str) else value
        except (ValueError, RecursionError):
            raise InvalidError(name, "Cannot parse JSON") from None
        if not isinstance(value, dict):
            raise InvalidError(name, "Must be a JSON object")
        return value


def parameters_of(request: HttpRequest) -> ActionParameters:
    """Reads the parameters from a form if one was posted, or else from a JSON body and the address."""
    body = request.body.decode(errors="replace").strip()
    is_form = request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded")
    if body and is_form and not body.startswith("{"):
        values = form_values(body)
        # Old clients send their JSON as the name of a form's only field.
        if list(values.values()) in (["1"], [""]) and (name := next(iter(values))).startswith("{"):
            values = _json_object(name)
    else:
        values = (_json_object(body) if body else {}) | form_values(request.query)
    return ActionParameters(values)


def _json_object(text: str) -> dict[str, object]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadRequestError(f"JSON Error: Error decoding JSON data. {error}") from None
    if not isinstance(value, dict):
        raise BadRequestError("JSON Error: Request data needs to be a dictionary.")
    return value
