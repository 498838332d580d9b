"""Compares the output that a page shows with what a command printed."""

import re


def assert_shows(shown, printed, varying=None):
    """Checks that each line shown was printed, in order, ignoring spacing and what `varying` matches."""

    def lines_of(text):
        lines = (" ".join(line.split()) for line in text.splitlines() if line.strip())
        return [re.sub(varying, "_", line) if varying else line for line in lines]

    rest = iter(lines_of(printed))
    for line in lines_of(shown):
        assert line in rest, f"The page shows:\n{line}\nbut this was printed:\n{printed}"
