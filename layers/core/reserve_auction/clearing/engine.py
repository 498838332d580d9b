def clear(book, rulebook, *, time_limit_s, clock, seed=None):  # type: ignore
    from reserve_auction.solving import auction, limits

    return auction.clear(book, rulebook, limits.Limits(time_limit_s), seed=seed)
