from hypothesis import given
from hypothesis import strategies as st

from reserve_auction.aws.multipart import Slice, plan_parts

MIB = 2**20


@given(st.lists(st.integers(0, 20 * MIB) | st.sampled_from([5 * MIB, 10 * MIB]), max_size=12))
def test_the_parts_hold_every_byte_in_order_and_all_but_the_last_are_five_mebibytes(sizes):
    parts = plan_parts([Slice(str(key), 7, 7 + size) for key, size in enumerate(sizes)])
    assert all(sum(piece.size for piece in part) >= 5 * MIB for part in parts[:-1])
    pieces = [piece for part in parts for piece in part]
    assert pieces == sorted(pieces, key=lambda piece: (int(piece.key), piece.start))
    reached = [7] * len(sizes)
    for key, start, end in pieces:
        assert reached[int(key)] == start < end
        reached[int(key)] = end
    assert reached == [7 + size for size in sizes]
