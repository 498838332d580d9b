"""The terminal. Markup, emoji codes and highlighting are off, so that users' text stays text."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer
from rich.console import Console

from reserve_auction.market.faults import FileWarning, printable

out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def show_warning(warning: FileWarning) -> None:
    err.print(f"Warning: {warning}", style="yellow")


def print_json(content: object) -> None:
    """Prints plain values, or bytes that are JSON already, in UTF-8 whatever the locale."""
    data = content if isinstance(content, bytes) else json.dumps(content, indent=2).encode()
    typer.echo(data.rstrip(b"\n"))


@contextmanager
def working(text: str) -> Iterator[Callable[[str], None]]:
    """Shows on standard error that work is going on, and yields a function that says how far it has got.

    A terminal gets a spinner that goes away. A log gets a line for each report of progress.
    """
    if not err.is_terminal:
        yield lambda progress: err.print(f"{text}: {progress}")
        return
    from rich.text import Text

    with err.status(Text(text)) as status:
        yield lambda progress: status.update(Text(f"{text}: {progress}"))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """Prints a table that cuts no figure short, with the first `text_columns` aligned left."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        out.print("  ".join(cells).rstrip(), style=None if number else "bold")
