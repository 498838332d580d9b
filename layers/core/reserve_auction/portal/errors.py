"""The portal's errors. A `PortalError` is the caller's mistake, with the status and body that CKAN gives."""

from http import HTTPStatus


class PublicationError(Exception):
    """A report cannot be published. The message holds no order data."""


class PortalError(Exception):
    def __init__(self, status: HTTPStatus, message: str, body: object) -> None:
        super().__init__(message)
        self.status = status
        self.body = body


class BadRequestError(PortalError):
    """An error whose body, as in CKAN, is a bare JSON string."""

    def __init__(self, message: str) -> None:
        super().__init__(HTTPStatus.BAD_REQUEST, message, f"Bad request - {message}")


class NotFoundError(PortalError):
    def __init__(self, message: str) -> None:
        body = {"__type": "Not Found Error", "message": f"Not found: {message}"}
        super().__init__(HTTPStatus.NOT_FOUND, message, body)


class ForbiddenError(PortalError):
    def __init__(self, message: str) -> None:
        body = {"__type": "Authorization Error", "message": f"Access denied: {message}"}
        super().__init__(HTTPStatus.FORBIDDEN, message, body)


class InvalidError(PortalError):
    def __init__(self, parameter: str, message: str) -> None:
        body = {"__type": "Validation Error", parameter: [message]}
        super().__init__(HTTPStatus.CONFLICT, f"{parameter}: {message}", body)


class SearchQueryError(PortalError):
    def __init__(self, message: str) -> None:
        body = {"__type": "Search Query Error", "message": f"Search Query is invalid: {message}"}
        super().__init__(HTTPStatus.BAD_REQUEST, message, body)
