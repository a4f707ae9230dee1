"""MOTChallenge: a folder for each unbroken run, with img1/, gt/gt.txt and seqinfo.ini."""

from pathlib import Path

from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames

# Evaluators know these by their numbers, from 1. They refuse a higher one, and take 2, 7, 8 and 12 for distractors.
_CLASSES = (
    *("pedestrian", "person_on_vehicle", "car", "bicycle", "motorbike", "non_mot_vehicle", "static_person"),
    *("distractor", "occluder", "occluder_on_ground", "occluder_full", "reflection", "crowd"),
)
# Signs, lights and animals have no class, and are left out.
_NUMBERS = {"pedestrian": 1, "bicycle": 4, "motorcycle": 5, "car": 3, "van": 3, "truck": 3, "bus": 3, "trailer": 3}


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    """A row is frame, track, left, top, width, height, 1, class, visibility. Everything counts from 1."""
    known, rate = [name for name in frames.classes(dataset) if name in _NUMBERS], frames.frame_rate(dataset)
    for run in frames.runs(dataset):
        first = dataset[run.start].labels
        folder = out / frames.sample_name(first)
        (folder / "gt").mkdir(parents=True)
        tracks: dict[int, int] = {}  # evaluators size their tables by the largest id, so ours are renumbered
        with (folder / "gt" / "gt.txt").open("w", encoding="ascii") as truth:
            for frame, position in enumerate(run, start=1):
                picture = frames.save_picture(dataset, position, folder / "img1" / f"{frame:06d}")
                for thing, (left, top, right, bottom) in frames.boxed_objects(dataset[position].labels, known):
                    box = ",".join(f"{value:g}" for value in (left + 1, top + 1, right - left, bottom - top))
                    track, kind = tracks.setdefault(thing["id"], len(tracks) + 1), _NUMBERS[thing["type"]]
                    visible = -1 if thing.get("visible") is None else thing["visible"]
                    truth.write(f"{frame},{track},{box},1,{kind},{visible:.4g}\n")
                progress(position + 1)
        width, height = frames.picture_size(dataset, run.start, first)
        about = {"name": folder.name, "imDir": "img1", "frameRate": round(rate), "seqLength": len(run)}
        about |= {"imWidth": width, "imHeight": height, "imExt": picture.suffix}
        lines = ["[Sequence]", *(f"{key}={value}" for key, value in about.items())]
        (folder / "seqinfo.ini").write_text("\n".join(lines) + "\n", encoding="ascii")
        (folder / "gt" / "labels.txt").write_text("\n".join(_CLASSES) + "\n", encoding="ascii")
