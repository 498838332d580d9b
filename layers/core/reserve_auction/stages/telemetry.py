"""Logs, metrics and errors. None may hold order data, which is secret until publication (8.4, 9.13)."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, NamedTuple

from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.metrics import MetricUnit
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.aws.clients import describe_failure
from reserve_auction.market.format_versions import NewerFormatError

Handler = Callable[[dict[str, Any], LambdaContext], Any]

logger = Logger()
metrics = Metrics(namespace="ReserveAuction")


class StageError(Exception):
    """A stage cannot go on. The message is fit for a log."""


def emit_metric(name: str, value: float = 1, unit: MetricUnit = MetricUnit.Count) -> None:
    metrics.add_metric(name, unit, value)


class RedactedError(NamedTuple):
    description: str
    frames: list[str]


def redact(error: Exception) -> RedactedError:
    """Returns what is safe to log of an error, and where it arose. Its message could quote an order."""
    if isinstance(error, StageError | NewerFormatError):
        description = str(error)
    else:
        description = describe_failure(error) or f"Unexpected {type(error).__name__}"
    frames = traceback.extract_tb(error.__traceback__)
    return RedactedError(description, [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames])


def log_failure(error: Exception) -> str:
    """Logs an error without its order data, and returns the description that was logged."""
    failure = redact(error)
    logger.error(failure.description, frames=failure.frames)
    return failure.description


@contextmanager
def redact_errors() -> Iterator[None]:
    """Lets no exception out but a `StageError`, since Lambda and Step Functions record what escapes."""
    try:
        yield
    except Exception as error:  # noqa: BLE001
        raise StageError(log_failure(error)) from None


def instrumented(handle: Handler) -> Handler:
    """Gives a handler its logging context, flushes its metrics, and redacts its errors."""

    @wraps(handle)
    def handler(event: dict[str, Any], context: LambdaContext) -> Any:
        emit_metric("Invocations")
        with redact_errors():
            return handle(event, context)

    wrapped: Any = metrics.log_metrics(handler)
    return logger.inject_lambda_context(wrapped, log_event=False, clear_state=True)  # type: ignore[no-any-return]
