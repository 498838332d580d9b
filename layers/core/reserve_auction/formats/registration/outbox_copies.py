"""The register as the outbox has it: the whole for the operator, and its own part for each provider."""

from datetime import date

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.market.register import Unit
from reserve_auction.market.registration.history import Revision


class RegisterCopy(Document):
    indent = None

    revisions: tuple[Revision, ...] = ()


class Span(BaseModel):
    """The units that may sell from a service day on. There are none while their provider may not."""

    first_day: date
    units: tuple[Unit, ...]


class Registration(Document):
    provider_id: str
    spans: tuple[Span, ...]
    """The provider's units over time, in order. Each span lasts until the next."""

    def units_on(self, service_day: date) -> tuple[Unit, ...]:
        return next((span.units for span in reversed(self.spans) if span.first_day <= service_day), ())
