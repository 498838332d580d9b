"""Kinds of stored object that no edition holds: a sample of each opens, and a later version is refused."""

import json
import re

import pytest

from reserve_auction.market.format_versions import NewerFormatError
from tests.stored import kinds

SAMPLES = {
    "outbox/operator/notices/eac/2026-11-01/paid-under-ask.json": {
        "format_version": 1,
        "service_day": "2026-11-01",
        "paid_under_ask": [
            {
                "provider_id": "acme",
                "unit": "ACME-1",
                "grouping": "child",
                "start": "2026-11-01T12:00:00Z",
                "end": "2026-11-01T12:30:00Z",
                "basket_ids": ["1"],
                "order_ids": ["2", "3"],
                "asked": "18.000",
                "paid": "0.000",
                "contracted_surplus": "-18.000",
                "matched_surplus": "0.000",
            }
        ],
    }
}


@pytest.mark.parametrize("pattern", kinds.OCCASIONAL)
def test_a_sample_opens_whole_and_is_refused_in_a_later_version(pattern):
    read, make_later = kinds.OCCASIONAL[pattern]
    (sample,) = (sample for key, sample in SAMPLES.items() if re.fullmatch(pattern, key))
    data = json.dumps(sample).encode()
    assert json.loads(read(data).to_json()) == sample
    with pytest.raises(NewerFormatError):
        read(make_later(data))
