"""Declares the small immutable classes of which a book has hundreds of thousands."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: type[Value]) -> type[Value]:
    """Makes a dataclass that compares and hashes by value, and whose fields mypy forbids to assign.

    `frozen=True` would forbid it at run time too, but makes each instance four times as slow to build.
    """
    return dataclass(slots=True, unsafe_hash=True)(cls)
