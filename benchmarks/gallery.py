"""How long the studio's gallery takes to answer, over HTTP, for a small dataset and a large one.

    python benchmarks/gallery.py FOLDER [--samples 2000 200000]

The datasets are those of datasets.py. They are built in FOLDER unless they are there, which takes about 5 GB. Each
figure is in milliseconds. Those for `growing` are taken with a writer that appends 10 samples before each request;
it writes to a copy of the index and of the last shard, so the datasets stay as they are.
"""

import argparse
import contextlib
import itertools
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import httpx
from datasets import build

from vpilot import open_dataset
from vpilot.datasets.columns import scalars
from vpilot.datasets.encoding import EncodedSample, pack_labels
from vpilot.datasets.shards import LABELS
from vpilot.datasets.writer import DatasetWriter
from vpilot.studio import server
from vpilot.studio.choices import StudioConfig

REPEATS = 9
OVERLAYS = ["boxes", "paths"]
FILTER = "weather = 'RAIN' and speed > 5"

Clock = Callable[[], float]


@contextlib.contextmanager
def studio(folder: Path) -> Iterator[Callable[..., object]]:
    """Yields a function that asks it."""
    with (
        tempfile.TemporaryDirectory() as recordings,
        server.listen("127.0.0.1", 0) as listener,
        httpx.Client(trust_env=False, timeout=600, verify=False) as client,  # Loading certificates would be timed.
    ):
        running = server.make_server(server.create_app([folder], StudioConfig(recordings=Path(recordings))))
        thread = threading.Thread(target=running.run, args=([listener],))
        thread.start()
        address = f"{server.address_of(listener, None)}api/datasets"
        try:
            yield lambda route, **query: client.get(address + route, params=query).raise_for_status()
        finally:
            running.should_exit = True
            thread.join()


@contextlib.contextmanager
def growing(folder: Path) -> Iterator[tuple[Path, Callable[[], None]]]:
    """Yields a copy of the dataset, and a function that makes it grow."""
    with tempfile.TemporaryDirectory(dir=folder.parent) as name, open_dataset(folder) as source:
        copy, closed = Path(name), sorted(folder.glob("*.tar"))[:-1]
        for path in folder.iterdir():
            (copy / path.name).hardlink_to(path) if path in closed else shutil.copy(path, copy)
        steps, episode = itertools.count(), source[-1].labels["episode"] + 1
        with DatasetWriter(copy) as writer:

            def grow() -> None:
                for step in itertools.islice(steps, 10):
                    labels = {**source[step].labels, "episode": episode, "step": step}
                    files = {**source.files(step), LABELS: pack_labels(labels)}
                    writer.add(EncodedSample(episode, step, files, scalars(labels)))
                writer.commit()

            yield copy, grow


def timings(folder: Path, count: int, clock: Clock, before: Callable[[], None] = lambda: None) -> dict[str, float]:
    def timed(route: str, **query: object) -> float:
        before()
        began = clock()
        ask(route, **query)
        return 1000 * (clock() - began)

    def median(request: Callable[[int], float]) -> float:
        return statistics.median(map(request, range(REPEATS)))

    began = clock()
    with studio(folder) as ask:
        ask("")
        return {
            "start and list": 1000 * (clock() - began),
            "first page": timed("/0/samples", every=0, overlay=OVERLAYS),
            "first summary": timed("/0/summary"),
            "list": median(lambda n: timed("")),
            "page": median(lambda n: timed("/0/samples", page=n * count // 24 // REPEATS, overlay=OVERLAYS)),
            "page of a new filter": median(lambda n: timed("/0/samples", where=f"{FILTER}.{n}", overlay=OVERLAYS)),
            "summary of that filter": median(lambda n: timed("/0/summary", where=f"{FILTER}.{n}")),
            "summary": median(lambda n: timed("/0/summary")),
            "sample": median(lambda n: timed(f"/0/samples/{n * count // REPEATS}", overlay=OVERLAYS)),
            "sample of a filter": median(lambda n: timed(f"/0/samples/{n}", where=f"{FILTER}.0", overlay=OVERLAYS)),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="Where the datasets are built and kept.")
    parser.add_argument("--samples", type=int, nargs="+", default=[2000, 200_000])
    parser.add_argument("--cpu", action="store_true", help="Measure processor time, as on a busy machine.")
    arguments = parser.parse_args()
    clock, columns = time.process_time if arguments.cpu else time.perf_counter, {}
    for count in arguments.samples:
        if not (folder := arguments.folder / str(count)).exists():
            build(folder, count)
        columns[f"{count:,}"] = timings(folder, count, clock)
        with growing(folder) as (copy, grow):
            columns[f"{count:,} growing"] = timings(copy, count, clock, grow)
    print(f"{'ms':24}" + "".join(f"{name:>17}" for name in columns))
    for row in next(iter(columns.values())):
        print(f"{row:24}" + "".join(f"{column[row]:17.0f}" for column in columns.values()))


if __name__ == "__main__":
    main()
