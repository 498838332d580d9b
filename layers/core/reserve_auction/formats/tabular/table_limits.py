"""The limits on a table's file. Each is far above a real day; docs/files.md states them."""

from reserve_auction.market.faults import Fault

MAX_BYTES = 2 * 1024**3
"""The size of a file on disk, unpacked. NESO's archives hold months. Uploads have a lower limit."""
BYTES_ALLOWED_PER_ROW = 256
"""The limit on rows follows from that on bytes, so that a file of tiny rows takes no more memory."""
MAX_BLANK_ROWS = 2**20
"""Allowed on top of the other rows, since a spreadsheet can save a whole sheet of blank ones."""
MAX_ROW_CHARACTERS = 2**20
MAX_COLUMNS = 500
"""The width of a sheet's table, or the distinct keys of JSON. A CSV row is bounded by its characters."""
MAX_NESTING = 32
MAX_NOTES = 100
"""The rows that may be taken for notes. Any more are ordinary rows."""
MIN_COLUMNS_TO_TELL_A_NOTE = 3
"""With fewer required columns, a row of one cell may well be meant as a row."""


class UnreadableError(Exception):
    """A file that is no table, or is past a limit. Carries what was expected instead, and any cause."""

    def __init__(self, expected: str, cause: str | None = None) -> None:
        super().__init__(f"{expected}, but {cause}" if cause else expected)
        self.expected = expected
        self.cause = cause

    def fault(self, file: str) -> Fault:
        return Fault(self.expected, file=file, cause=self.cause)


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise UnreadableError(f"a file of at most {max_bytes:,} bytes once unpacked", "the file is too large")


def too_many_rows(max_rows: int) -> UnreadableError:
    return UnreadableError(f"a table of at most {max_rows:,} rows", "the file has too many rows")
