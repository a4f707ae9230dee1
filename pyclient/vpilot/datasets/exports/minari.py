"""Minari, for offline RL: the observations, actions and rewards that `GTAEnv` would have given."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from deepgtav.buffers import BUFFERS
from deepgtav.errors import VpilotError, require_extra
from deepgtav.labels import CONTROL_LABELS, Labels, off_road
from deepgtav.sample import Sample
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot_rewarders import ProgressRewarder

EPISODE_BYTES = 512 << 20  # Minari holds an episode in memory, so a longer run is cut


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    require_extra("minari", "A Minari export", "minari", "h5py")
    import minari
    from minari.data_collector import EpisodeBuffer

    rewarder = _rewarder(dataset)
    boxes = {"rgb": _space("rgb", frames.read_rgb(dataset, 0))}
    if (state := dataset[0].buffer("state")) is not None:
        boxes["state"] = _space("state", state)
    observation_space = spaces.Dict(dict(boxes)) if len(boxes) > 1 else boxes["rgb"]
    out.mkdir()
    storage = minari.dataset.minari_storage.MinariStorage.new(
        out / "data",
        observation_space,
        spaces.Box(-1.0, 1.0, (2,), np.float32),
        jpeg_encoding="rgb.png" not in dataset.files(0),
    )
    description = "; ".join([f"Exported by vpilot from {dataset.path.resolve().name}", *dataset.manifest.credits])
    storage.update_metadata(
        {"dataset_id": _identifier(out.name), "minari_version": minari.__version__, "description": description}
    )
    max_steps = max(1, EPISODE_BYTES // int(np.prod(boxes["rgb"].shape)))
    for run in frames.contiguous_runs(dataset):
        for first in range(run.start, run.stop - 1, max_steps):
            samples = dataset[first : min(first + max_steps + 1, run.stop)]
            for episode in _split_at_terminals(list(samples)):
                observations = {name: _stacked(episode, name, box) for name, box in boxes.items()}
                stored = observations if len(boxes) > 1 else observations["rgb"]
                storage.update_episodes([EpisodeBuffer(observations=stored, **_transitions(episode, rewarder))])
            progress(first + len(samples))
    if not storage.total_steps:
        raise VpilotError("Minari stores steps, and no two of the selected samples follow one another")


def _space(name: str, example: np.ndarray) -> spaces.Box:
    return spaces.Box(BUFFERS[name].low, BUFFERS[name].high, example.shape, np.dtype(BUFFERS[name].dtype).type)


def _rewarder(dataset: Dataset) -> Callable[[Labels], float]:
    if missing := [name for name in CONTROL_LABELS if name not in dataset.columns]:
        raise VpilotError(f"{dataset.path} lacks {', '.join(missing)}, which Minari's actions are made of")
    if "reward" in dataset.columns:
        return lambda labels: labels["reward"]
    if not {"speed", "lane.offset", "collision"} <= set(dataset.columns):
        raise VpilotError(f"{dataset.path} has neither a reward nor the speed and lane labels to work one out from")
    return ProgressRewarder()


def _identifier(name: str) -> str:
    name = re.sub(r"[^\w-]+", "-", name)
    return name if re.search(r"-v\d+$", name) else f"{name}-v0"


def _terminal(labels: Labels) -> bool:
    return bool(labels.get("collision")) or off_road(labels)


def _split_at_terminals(samples: list[Sample]) -> list[list[Sample]]:
    """A person at the wheel drives on after a crash, where an environment would have ended."""
    ends = [number + 1 for number, sample in enumerate(samples) if _terminal(sample.labels)]
    episodes = [samples[start:stop] for start, stop in itertools.pairwise([0, *ends, len(samples)])]
    return [episode for episode in episodes if len(episode) > 1]


def _stacked(samples: Sequence[Sample], name: str, box: spaces.Box) -> np.ndarray:
    stack = np.empty((len(samples), *box.shape), box.dtype)
    for row, sample in zip(stack, samples, strict=True):
        array = sample.buffer(name)
        if array is None or array.shape != box.shape:
            key = frames.sample_name(sample.labels)
            raise VpilotError(f"Minari needs {name} of one size, and sample {key} differs")
        row[:] = array
    return stack


def _transitions(samples: Sequence[Sample], rewarder: Callable[[Labels], float]) -> dict[str, Any]:
    """A sample's controls are those that led to it, so step n takes its action and reward from sample n + 1."""
    steps = [sample.labels for sample in samples[1:]]
    try:
        actions = np.array([(labels["steering"], labels["throttle"] - labels["brake"]) for labels in steps], np.float32)
        rewards = np.array([float(rewarder(labels)) for labels in steps])
    except (KeyError, TypeError):
        raise VpilotError(f"episode {steps[0]['episode']} has samples without controls or a reward") from None
    last, terminated = np.arange(len(steps)) == len(steps) - 1, _terminal(steps[-1])
    return {
        "actions": actions.clip(-1, 1),
        "rewards": rewards,
        "terminations": last & terminated,
        "truncations": last & (not terminated),
        "infos": {},
    }
