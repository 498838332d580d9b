"""The events with which the state machine calls settlement's functions."""

from typing import Annotated

from pydantic import BaseModel, Field

Name = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]


class BatchTask(BaseModel):
    batch: Name


class AccountTask(BaseModel):
    run: Name
    account: Annotated[int, Field(ge=0)]


class AccountOutcome(BaseModel):
    account: int
    problems: list[str] | None = None
    """Absent if the function failed."""


class SummingTask(BaseModel):
    run: Name
    accounts: list[AccountOutcome]
