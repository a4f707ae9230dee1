"""What the studio needs to know of the job that wrote a folder, be it a score or a sweep."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, TypedDict

from deepgtav.framing import Json
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Observer
from vpilot.sensors.effects import Effects
from vpilot.workers.journal import Row


class Column(TypedDict):
    key: str
    title: str
    unit: str
    digits: int | None  # after the point; None shows a value as it is


class Total(TypedDict):
    title: str
    text: str
    interval: str | None


class TableRow(TypedDict):
    run: int
    name: str
    case: str  # equal for the runs of two drivers that can be compared
    map: str | None
    passed: bool
    seconds: float
    moment: float  # the second that is most worth seeing
    cells: dict[str, Json]
    events: list[Row]  # each has `kind` and `seconds`, and perhaps `x` and `y`


class Episode(NamedTuple):
    """How to drive a run again."""

    link: Link
    scenario: Keys
    speed: float
    rate: int
    end: Observer


def column(key: str, title: str, unit: str = "", digits: int | None = None) -> Column:
    return {"key": key, "title": title, "unit": unit, "digits": digits}


class Job(ABC):
    """It is made without settings if the folder's are damaged. It then still gives a table.

    Attributes:
        files: The maps and hazards that its runs name.
        expected: How many runs the finished folder holds.
    """

    kind: ClassVar[str]
    title: str = ""
    model: str = ""
    seed: int | None = None
    expected: int | None = None
    files: Sequence[str] = ()
    assets: Sequence[str] = ()
    effects: Effects | None = None

    @abstractmethod
    def row(self, result: Row) -> TableRow:
        """Raises VpilotError for a result that is not whole, or not one of this job's."""

    @abstractmethod
    def columns(self, rows: Sequence[TableRow]) -> list[Column]: ...

    @abstractmethod
    def totals(self, results: Sequence[Row]) -> list[Total]:
        """Of at least one result."""

    @abstractmethod
    def episode(self, result: Row, link: Link, copies: Mapping[str, str]) -> Episode:
        """`copies` says where the files are that have moved."""

    @abstractmethod
    def landmarks(self, episode: Episode) -> Row:
        """Once it has started: the `plan` as a line, and the `hazards` with their `kind`, `x` and `y`."""

    @abstractmethod
    def first_difference(self, episode: Episode, result: Row) -> float | None:
        """Once it has ended: the second from which its verdict is not the stored one."""
