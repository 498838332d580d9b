"""Sorts items into groups."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def group_by(items: Iterable[Item], key: Callable[[Item], Key | None]) -> dict[Key, list[Item]]:
    """Returns the items under their keys, both in order of first appearance.

    One whose key is None is left out.
    """
    groups: dict[Key, list[Item]] = {}
    for item in items:
        if (found := key(item)) is not None:
            if (group := groups.get(found)) is None:
                groups[found] = [item]
            else:
                group.append(item)
    return groups
