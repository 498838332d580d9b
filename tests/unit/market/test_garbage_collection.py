import gc

import pytest

from reserve_auction.market.garbage_collection import garbage_collection_paused


def test_collection_resumes_only_after_the_outermost_pause_even_on_an_error():
    with pytest.raises(KeyError), garbage_collection_paused():
        with garbage_collection_paused():
            assert not gc.isenabled()
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()
