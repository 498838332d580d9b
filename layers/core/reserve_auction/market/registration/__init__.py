"""The dated register (paragraphs 4 to 6 and Schedule 2). It does no I/O and reads no clock.

The operator's file states the whole register as it should become. `formats.registration` reads it into a
`Draft`. `revising.revise` compares the draft with the `History` of accepted files, and returns a `Revision`
to store or raises `Refusal` with every fault. A preview does the same and stores nothing.

`History.of(revisions).on(service_day)` is the `Register` against which that day's orders are checked, and
`History.latest` has the entries of the file to edit next.

What the caller must keep to:

- Files are decided in order of receipt, each against all the accepted ones before it. A revision holds only
  what changed, so a history needs every one from the first, even one with no changes. `History.of` raises
  `BrokenHistory` if one is missing or two were decided against the same history.
- An order is checked against its service day's register as it was on receipt, and again at the close.
  One file of orders may cover days whose registers differ.
- `revise` takes from the rulebook's timetable which auctions have closed. Where a closing time has been
  moved, pass `first_open_day`: the day after the last closed auction.
- Providers and units that may not sell on a day, such as suspended ones, are absent from its `Register`.
"""
