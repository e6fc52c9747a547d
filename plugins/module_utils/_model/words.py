# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Parts of messages."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TypeVar

from .names import Principal

Thing = TypeVar("Thing")

OR_SKIP = "correct the name, create it, or set on_missing: skip."
ONE_WORD_OPTIONS = ("exclusive", "expires", "protect", "tables", "unmanaged")


def some(items: Sequence[Thing], most: int = 5, spell: Callable[[Thing], str] = str) -> str:
    """Return the items as a list that is short enough for a sentence, such as "a, b and 3 more".

    `spell` turns an item into text, and is called only for those that are shown.
    """
    shown = ", ".join(spell(item) for item in items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def some_names(principals: Sequence[Principal], most: int = 5) -> str:
    """Return the quoted names of some users or groups, such as "'ann', 'bob' and 3 more"."""
    return some(principals, most, spell=lambda who: repr(who.name))


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "2 users". `plural` is for a noun that doesn't just take an s."""
    if number == 1:
        return f"{number} {noun}"
    if plural:
        return f"{number} {plural}"
    return f"{number} {noun}s"


def at(place: str, problem: str) -> str:
    """Return the problem after its place in the input, or as a sentence of its own if it has none."""
    if place:
        return f"{place}: {problem}"
    return as_sentence(problem)


def as_sentence(text: str) -> str:
    """Return the text with a capital, unless it begins with the name of an option or a variable."""
    first_word = text.partition(" ")[0]
    if "_" in first_word or first_word.endswith(":") or first_word in ONE_WORD_OPTIONS:
        return text
    return text[0].upper() + text[1:]


def legible(name: str) -> str:
    """Return a name for a line of output, quoted if it could break the line or hide in it."""
    if name and name.isprintable() and name == name.strip():
        return name
    return repr(name)


def closest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that is most like this one, or None if none is close."""
    # Comparing is slow for a long text, and no name is that long.
    close_words = difflib.get_close_matches(word[:100], list(known), n=1)
    return close_words[0] if close_words else None


def suggestion(word: object, known: Collection[str], prefix: str = "") -> str:
    """Return the end of a sentence about an unknown key: the likely one, or else all that are known."""
    close = closest(str(word).lower(), known)
    if close:
        return f"did you mean {prefix + close!r}?"
    return f"the known ones are {', '.join(prefix + key for key in known)}."


def text(value: object) -> str:
    """Return a value that must be a string, or raise a TypeError.

    It is for data that a program wrote, whose reader turns any TypeError into one message.
    """
    if not isinstance(value, str):
        raise TypeError
    return value
