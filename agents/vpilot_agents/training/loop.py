"""Gradient descent over shuffled, augmented batches, with checkpoints and TensorBoard logs."""

import functools
import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import keras
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.viz.progress import progress
from vpilot_agents.training.checkpoint import Checkpoint, RunConfig
from vpilot_agents.training.learner import Example, Learner, ReplaySettings, Settings
from vpilot_agents.training.samples import Selection
from vpilot_agents.training.summary_writer import SummaryWriter

CHECKPOINT_FILE = "checkpoint.npz"
CHECKPOINT_SECONDS = 30
LOG_STEPS = 20
EPOCH_SCORE_SAMPLES = 1000  # enough for a learning curve; the final score takes all
PREFETCH = 4
CACHE_BYTES = 2 << 30  # of condensed samples; the rest are read and condensed each time


class Batches:
    """Step n's batch depends on the seed and on n alone, so a resumed run sees what an unbroken one would."""

    def __init__(self, learner: Learner[Settings], samples: Selection) -> None:
        self._learner = learner
        self._samples = samples
        self._cache: dict[int, Sample] = {}
        self._cache_bytes = 0
        settings = learner.settings
        self._size = min(settings.batch_size, len(samples))
        replay = isinstance(settings, ReplaySettings) and settings
        self._period = replay.replays + 1 if replay else 1  # steps from one new batch to the next
        self._kept = -(-replay.replay_buffer // self._size) if replay and replay.replays else 1  # batches
        self._buffer: dict[int, list[Example]] = {}
        self._order = functools.lru_cache(2)(lambda epoch: self._random(0, epoch).permutation(len(samples)))
        self.per_epoch = len(samples) // self._size * self._period
        self.total = self.per_epoch * settings.epochs

    def starting_at(self, first: int) -> Iterator[Example]:
        prefetched: deque[Future[Example]] = deque()
        with ThreadPoolExecutor(1) as decoder:
            for step in range(first, self.total):
                prefetched.append(decoder.submit(self._batch, step))
                if len(prefetched) > PREFETCH:
                    yield prefetched.popleft().result()
            while prefetched:
                yield prefetched.popleft().result()

    def _batch(self, step: int) -> Example:
        newest, replay = divmod(step, self._period)
        self._buffer.pop(newest - self._kept, None)
        if replay:
            numbers = self._random(2, step).integers(max(newest + 1 - self._kept, 0), newest + 1, self._size)
            examples = [self._examples(number)[place] for place, number in enumerate(numbers.tolist())]
        else:
            examples = self._examples(newest)
        return keras.tree.map_structure(lambda *parts: np.stack(parts), *examples)

    def _examples(self, number: int) -> list[Example]:
        """Those of the run's new batch of that number."""
        if number not in self._buffer:
            epoch, batch = divmod(number, len(self._samples) // self._size)
            chosen, random = self._order(epoch)[batch * self._size : (batch + 1) * self._size], self._random(1, number)
            self._buffer[number] = [self._learner.example(self._sample(index), random) for index in chosen]
        return self._buffer[number]

    def _random(self, stream: int, number: int) -> np.random.Generator:
        return np.random.default_rng([self._learner.settings.seed, stream, number])

    def _sample(self, number: int) -> Sample:
        if number in self._cache:
            return self._cache[number]
        sample = self._samples[number]
        condensed = self._learner.condensed(sample)
        if condensed is not None and self._cache_bytes < CACHE_BYTES:
            self._cache[number] = condensed
            self._cache_bytes += sum(buffer.nbytes for buffer in condensed.buffers.values())
        return condensed or sample


def fit(learner: Learner[Settings], training: Selection, validation: Selection, run: Path, config: RunConfig) -> None:
    """Train the learner's network, from the checkpoint in the folder `run` if there is one."""
    batches = Batches(learner, training)
    schedule = learner.schedule(batches.total)
    learner.compile(schedule)
    defaults = type(learner.settings).model_construct().model_dump()
    checkpoint = Checkpoint(run / CHECKPOINT_FILE, learner.trainer, config, defaults)
    first = checkpoint.restore() if (run / CHECKPOINT_FILE).exists() else 0
    if first > batches.total:
        raise VpilotError(f"cannot resume: the run is already past epoch {learner.settings.epochs}")

    writer, saved = SummaryWriter(run), time.monotonic()
    with progress(f"Training {learner.name}", batches.total) as show:
        for step, (inputs, targets) in enumerate(batches.starting_at(first), first + 1):
            losses = learner.trainer.train_on_batch(inputs, targets, return_dict=True)
            if not math.isfinite(losses["loss"]):
                raise VpilotError(f"the loss became {losses['loss']} at step {step}; try a lower learning_rate")
            epoch_ends = step % batches.per_epoch == 0
            if epoch_ends or step % LOG_STEPS == 0:
                scalars = {**losses, "learning_rate": schedule(step)}  # Some releases of Keras give arrays.
                writer.write(step, {"training": {name: float(value) for name, value in scalars.items()}})
                learner.trainer.reset_metrics()
            if epoch_ends:
                writer.write(step, {"validation": learner.score(validation.subsampled(EPOCH_SCORE_SAMPLES))})
            if epoch_ends or time.monotonic() - saved > CHECKPOINT_SECONDS:
                checkpoint.save(step)
                saved = time.monotonic()
            show(step)
