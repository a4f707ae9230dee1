"""Other people's class names, as our types."""

import re
import unicodedata
from collections import Counter

from deepgtav.labels import ObjectGroup, ObjectList
from vpilot.datasets.imports.source import Source

# Each type, with what COCO, VOC, KITTI, BDD100K, Udacity and VisDrone call it.
_NAMES: dict[ObjectGroup, dict[str, tuple[str, ...]]] = {
    "vehicles": {
        "car": ("vehicle", "automobile", "taxi", "suv"),
        "van": (),
        "truck": ("lorry", "pickup"),
        "bus": (),
        "trailer": (),
        "train": ("tram",),
        "motorcycle": ("motorbike", "motor", "motorcyclist"),
        "bicycle": ("bike", "cyclist", "biker", "bicyclist"),
    },
    "peds": {"pedestrian": ("person", "people", "human", "ped", "personsitting"), "animal": ()},
    "trafficSigns": {
        "stop_sign": (),
        "yield_sign": (),
        "speed_sign": ("speedlimit",),
        "traffic_light": ("trafficsignal",),
    },
}
_TYPES = {
    name: kind for kinds in _NAMES.values() for kind, names in kinds.items() for name in (kind.replace("_", ""), *names)
}
_GROUPS = {kind: group for group, kinds in _NAMES.items() for kind in kinds}
_MOST_LISTED = 12


def our_type(name: str) -> str | None:
    """Letter case, spaces, a plural and a light's colour do not matter."""
    plain = unicodedata.normalize("NFKC", name).lower()
    word = re.sub(r"(?<=^trafficlight)(red|green|yellow)(left)?$", "", re.sub(r"[\W_]", "", plain))
    return next(
        (_TYPES[form] for form in (word, word.removesuffix("s"), word.removesuffix("es")) if form in _TYPES), None
    )


def group_of(kind: str) -> ObjectList:
    return _GROUPS.get(kind, "otherObjects")


class Classes:
    """A source's classes by their numbers, with the names that `--classes` gives them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._renames = {old.lower(): new for old, new in source.classes.items()}
        self._unused = set(self._renames)
        self._numbers: dict[str, int] = {}  # by the source's own name
        self._boxes: Counter[int] = Counter()
        self.names: dict[int, str] = {}
        self.types: dict[int, str] = {}

    def add(self, number: int, name: str) -> None:
        """One that is none of ours keeps its name for a type, as a word that `--where` can take."""
        self._unused -= {name.lower(), str(number)}
        name = self._renames.get(name.lower()) or self._renames.get(str(number)) or name or f"class_{number}"
        word = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:50]
        if not (name.isascii() and word[:1].isalpha()):
            word = f"class_{number}".replace("-", "_")
        self.names[number], self.types[number] = name, our_type(name) or word

    def number_of(self, name: str, wanted: int | None = None) -> int:
        """Of a class that goes by its name. A new one is added, with the number `wanted` if that is free."""
        if name not in self._numbers:
            is_free = wanted is not None and wanted not in self.names
            self._numbers[name] = wanted or 0 if is_free else max(self.names, default=0) + 1
            self.add(self._numbers[name], name)
        return self._numbers[name]

    def type_of_box(self, number: int) -> str:
        """Counts the box, too."""
        self._boxes[number] += 1
        return self.types[number]

    @property
    def known(self) -> list[str]:
        """Our types among them."""
        return sorted({*self.types.values()} & _GROUPS.keys())

    def report(self) -> None:
        pairs = [(self.names[number], self.types[number]) for number, _ in self._boxes.most_common()]
        if changed := [f"{name} is {kind}" for name, kind in pairs if kind in _GROUPS and name.lower() != kind]:
            self._source.notes.append(f"As our types, {_listed(changed)}.")
        if others := [name for name, kind in pairs if kind not in _GROUPS]:
            count = sum(boxes for number, boxes in self._boxes.items() if self.types[number] not in _GROUPS)
            self._source.notes.append(
                f"Boxes kept in otherObjects, which the detectors do not learn: {count:,}, of {_listed(others)}. "
                f"To make one a type of ours: --classes '{others[0]}=car'."
            )
        if self._unused:
            self._source.notes.append(f"--classes names what the source lacks: {_listed(sorted(self._unused))}.")


def _listed(words: list[str]) -> str:
    words = list(dict.fromkeys(words))
    more = f" and {len(words) - _MOST_LISTED:,} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + more
