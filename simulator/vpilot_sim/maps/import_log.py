"""Counts what an import left out of its source file, or changed."""

from collections import Counter
from typing import Literal, NamedTuple

Action = Literal["left out", "changed"]
_MOST = 100  # kinds that are told apart


class ImportNote(NamedTuple):
    action: Action
    what: str  # a plural, with the reason: "turns too tight for a car"
    number: int


class ImportLog:
    def __init__(self) -> None:
        self._counts: Counter[tuple[Action, str]] = Counter()

    def left_out(self, what: str, number: int = 1) -> None:
        self._add("left out", what, number)

    def changed(self, what: str, number: int = 1) -> None:
        self._add("changed", what, number)

    def _add(self, action: Action, what: str, number: int) -> None:
        """`what` may quote the file, whose text must not reach a terminal as control codes."""
        key = action, "".join(c if c.isprintable() else "?" for c in what)
        if number:
            self._counts[key if key in self._counts or len(self._counts) < _MOST else (action, "others")] += int(number)

    def notes(self) -> tuple[ImportNote, ...]:
        """What was left out comes first, and the commonest first within each."""
        notes = [ImportNote(action, what, number) for (action, what), number in self._counts.items()]
        return tuple(sorted(notes, key=lambda note: (note.action != "left out", -note.number, note.what)))
