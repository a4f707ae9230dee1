"""Pictures with 2D boxes and nothing else, as COCO and YOLO have them."""

from collections.abc import Iterable
from pathlib import Path

from deepgtav.labels import Labels, ObjectLabel
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.classes import Classes, group_of
from vpilot.datasets.imports.source import Picture, Source

TURNED = "Photographs turned upright as their EXIF data say, and stored as PNG"

_ROUNDING = 0.5  # pixels


class AnnotatedPictures:
    """Makes their samples. The pictures are unrelated, so each is an episode."""

    def __init__(self, source: Source) -> None:
        self.classes = Classes(source)
        self._source = source
        self._paths: set[Path] = set()

    def is_repeated(self, path: Path) -> bool:
        if path in self._paths:
            self._source.count("Pictures that are listed again, and were taken the first time only", path)
        return path in self._paths

    def sample(
        self, path: Path, picture: Picture, split: str | None, objects: Iterable[ObjectLabel] | None
    ) -> EncodedSample:
        """Each object has a `category` and a `box2d`. With None for them all, nothing is known of the picture."""
        labels: Labels = {"episode": len(self._paths), "step": 0, "name": path.stem}
        self._paths.add(path)
        if split:
            labels["split"] = split
        if objects is None:
            self._source.count("Pictures of a set that has no labels, which were kept without any", path)
        else:
            labels["annotated"] = self.classes.known
            for kind in labels["annotated"]:
                labels[group_of(kind)] = []
            labels["otherObjects"] = []
            for number, obj in enumerate(objects, start=1):
                if box := self._clipped(obj, picture, path):
                    kind = self.classes.type_of_box(obj["category"])
                    labels.setdefault(group_of(kind), []).append({"id": number, "type": kind, **obj, "box2d": box})
        return encode(Sample(labels, {}), encoded={picture.suffix: picture.content})

    def finish(self) -> None:
        self.classes.report()
        self._source.settings["categories"] = {str(number): name for number, name in sorted(self.classes.names.items())}

    def _clipped(self, obj: ObjectLabel, picture: Picture, path: Path) -> list[float] | None:
        given = obj["box2d"] or ()
        box = [round(min(max(side, 0.0), most), 4) for side, most in zip(given, picture.size * 2, strict=True)]
        if not (box[0] < box[2] and box[1] < box[3]):
            self._source.count("Boxes left out because they have no area within their picture", path)
            return None
        if any(abs(side - own) > _ROUNDING for side, own in zip(box, given, strict=True)):
            self._source.count("Boxes cut to the edge of their picture", path)
        return box
