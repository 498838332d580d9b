"""Plain tables that never cut a figure short, however narrow the terminal."""

from collections.abc import Iterable, Sequence

from reserve_auction.cli.terminal import out
from reserve_auction.market.faults import printable


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """Prints a table, with the first `text_columns` aligned left and the others right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        out.print("  ".join(cells).rstrip(), style=None if number else "bold")
