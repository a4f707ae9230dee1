"""MOTChallenge: a folder for each unbroken run, with img1/, gt/gt.txt and seqinfo.ini."""

from pathlib import Path

from deepgtav.labels import Floats
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.datasets.exports.boxes import BoxFilter, boxed_objects, unlabelled_regions

# Evaluators know these by their numbers, from 1. They refuse a higher one, and take 2, 7, 8 and 12 for distractors.
_CLASSES = (
    *("pedestrian", "person_on_vehicle", "car", "bicycle", "motorbike", "non_mot_vehicle", "static_person"),
    *("distractor", "occluder", "occluder_on_ground", "occluder_full", "reflection", "crowd"),
)
# Signs, lights and animals have no class, and are left out.
_CLASS_IDS = {"pedestrian": 1, "bicycle": 4, "motorcycle": 5, "car": 3, "van": 3, "truck": 3, "bus": 3, "trailer": 3}
_CLASS_IDS |= {"train": 3}


def write(dataset: Dataset, out: Path, progress: frames.Progress, boxes: BoxFilter) -> None:
    """A row is frame, track, left, top, width, height, whether it is scored, class, visibility. All count from 1."""
    known, rate = [name for name in frames.classes(dataset) if name in _CLASS_IDS], frames.frame_rate(dataset)
    for run in frames.contiguous_runs(dataset):
        first = dataset[run.start].labels
        folder = out / frames.sample_name(first)
        (folder / "gt").mkdir(parents=True)
        tracks: dict[int, int] = {}  # evaluators size their tables by the largest id, so ours are renumbered
        with (folder / "gt" / "gt.txt").open("w", encoding="ascii") as gt_file:
            for frame, position in enumerate(run, start=1):
                sample = dataset[position]
                image = frames.save(folder / "img1" / f"{frame:06d}", *frames.image_file(dataset, position, sample))
                for obj, box in boxed_objects(sample.labels, known):
                    track = tracks.setdefault(obj["id"], len(tracks) + 1)
                    visible = -1 if obj.get("visible") is None else obj["visible"]
                    scored, kind = int(boxes.keeps(obj, box)), _CLASS_IDS[obj["type"]]
                    gt_file.write(f"{frame},{track},{_box(box)},{scored},{kind},{visible:.4g}\n")
                regions = (one for one in unlabelled_regions(sample, sample.instances) if one.type in _CLASS_IDS)
                for number, region in enumerate(regions):
                    track = tracks.setdefault(-1 - number, len(tracks) + 1)
                    gt_file.write(f"{frame},{track},{_box(region.box)},0,{_CLASSES.index('distractor') + 1},-1\n")
                progress(position + 1)
        width, height = frames.image_size(dataset, run.start, first)
        seqinfo = {"name": folder.name, "imDir": "img1", "frameRate": round(rate), "seqLength": len(run)}
        seqinfo |= {"imWidth": width, "imHeight": height, "imExt": image.suffix}
        lines = ["[Sequence]", *(f"{key}={value}" for key, value in seqinfo.items())]
        (folder / "seqinfo.ini").write_text("\n".join(lines) + "\n", encoding="ascii")
        (folder / "gt" / "labels.txt").write_text("\n".join(_CLASSES) + "\n", encoding="ascii")


def _box(box: Floats) -> str:
    left, top, right, bottom = box
    return ",".join(f"{value:g}" for value in (left + 1, top + 1, right - left, bottom - top))
