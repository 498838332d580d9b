"""Reads and writes a register that has no dates."""

from collections.abc import Iterator

from reserve_auction.formats.registration.drafts import read_draft
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.files import write_entries
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.register import Register, TechnicalParameters
from reserve_auction.market.registration.capacity import register_of
from reserve_auction.market.registration.entries import (
    Entries,
    Entry,
    ProviderEntry,
    StatedCapacity,
    UnitEntry,
)
from reserve_auction.market.rulebook import Rulebook


def read_register(file: InputFile, rulebook: Rulebook) -> Register:
    """Reads the register as it is once the whole file is in effect. Raises `Refusal` with every fault."""
    return register_of(read_draft(file, rulebook, load_eligibility(rulebook.eligibility)).entries)


def write_register(register: Register) -> bytes:
    """Writes the CSV file, of stated capacities and no assets, that `read_register` reads as this."""
    return write_entries(Entries.of(_entries(register)))


def _entries(register: Register) -> Iterator[Entry]:
    for provider in register.providers.values():
        yield ProviderEntry(provider.provider_id, provider.name, agents=provider.agents)
    for unit in register.units.values():
        yield UnitEntry(
            unit.name,
            unit.provider_id,
            technology=unit.technology,
            postcode=unit.postcode,
            bm_unit=unit.bm_unit,
        )
        for product, capacity_mw in unit.capacity_mw.items():
            yield StatedCapacity(
                unit.name, product, capacity_mw, unit.parameters.get(product, TechnicalParameters())
            )
