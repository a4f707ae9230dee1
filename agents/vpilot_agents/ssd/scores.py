"""Average precision, by pycocotools."""

import contextlib
import io
from collections import Counter
from collections.abc import Sequence

import numpy as np

from deepgtav.errors import require_extra
from vpilot.models.agents import Scores
from vpilot_agents.ssd.objects import CLASSES, IGNORED, Objects

MIN_HEIGHT = 16  # pixels of the image; lower objects and detections count neither for nor against
_BASELINE_BOXES = 20


def score_detections(
    truth: Sequence[Objects],
    detections: Sequence[Objects],
    unlabelled: Sequence[np.ndarray],
    names: Sequence[str] = CLASSES,
) -> Scores:
    """A class is scored on the images that have its labels. The baseline gives each the commonest boxes."""
    counts = Counter(number for objects in truth for number in objects.classes[_tall(objects.boxes)].tolist())
    ap50, ap = average_precision(truth, [*map(Objects.without, detections, unlabelled)], names)
    baseline = [*map(_common_boxes(truth).without, unlabelled)]
    return {
        "samples": len(truth),
        "objects": {name: counts[number] for number, name in enumerate(names, start=1)},
        "ap50": ap50,
        "ap50_95": ap,
        "guessing_common_boxes": {"ap50": average_precision(truth, baseline, names)[0]},
    }


def average_precision(
    truth: Sequence[Objects], detections: Sequence[Objects], names: Sequence[str] = CLASSES
) -> tuple[Scores, Scores]:
    """For each class, at an IoU of 0.5 and over COCO's range of them. None for a class that does not occur."""
    require_extra("agents", "Scoring a detector", "pycocotools")
    from pycocotools.cocoeval import COCOeval

    with contextlib.redirect_stdout(io.StringIO()):
        evaluation = COCOeval(_coco(truth, len(names)), _coco(detections, len(names)), "bbox")
        evaluation.params.areaRng, evaluation.params.areaRngLbl = [[MIN_HEIGHT, np.inf]], ["tall"]
        evaluation.params.maxDets = [100]
        evaluation.evaluate()
        evaluation.accumulate()
    curves = dict(zip(names, np.moveaxis(evaluation.eval["precision"][..., 0, 0], 2, 0), strict=True))
    ap50 = {name: float(curve[0].mean()) if curve.min() >= 0 else None for name, curve in curves.items()}
    return ap50, {name: float(curve.mean()) if curve.min() >= 0 else None for name, curve in curves.items()}


def _coco(images: Sequence[Objects], classes: int) -> object:
    """COCO selects objects by `area`, so that field holds the height. An ignored region is a crowd of every class."""
    from pycocotools.coco import COCO

    numbers = range(1, classes + 1)
    annotations: list[dict[str, object]] = []
    for image, objects in enumerate(images):
        for (left, top, right, bottom), number, score in zip(*(part.tolist() for part in objects), strict=True):
            annotation = {"image_id": image, "bbox": [left, top, right - left, bottom - top], "area": bottom - top}
            for category in numbers if number == IGNORED else [number]:
                extra = {"category_id": category, "iscrowd": int(number == IGNORED), "score": score}
                annotations.append(annotation | extra | {"id": len(annotations) + 1})
    coco = COCO()
    coco.dataset = {
        "images": [{"id": image} for image in range(len(images))],
        "categories": [{"id": number} for number in numbers],
        "annotations": annotations,
    }
    coco.createIndex()
    return coco


def _tall(boxes: np.ndarray) -> np.ndarray:
    return boxes[:, 3] - boxes[:, 1] >= MIN_HEIGHT


def _common_boxes(truth: Sequence[Objects]) -> Objects:
    boxes, classes, _ = map(np.concatenate, zip(*truth, strict=True))
    rows = []
    for number in np.unique(classes[classes != IGNORED]).tolist():
        rounded = np.round(boxes[(classes == number) & _tall(boxes)] / 8) * 8
        commonest = Counter(map(tuple, rounded.tolist())).most_common(_BASELINE_BOXES)
        rows += [(*box, number, count) for box, count in commonest]
    table = np.reshape(rows, (-1, 6))
    return Objects(table[:, :4], table[:, 4].astype(int), table[:, 5])
