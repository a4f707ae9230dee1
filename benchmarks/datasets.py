"""How a dataset of 200,000 samples opens, pages in the studio and feeds a training loop.

    python benchmarks/datasets.py [--samples 200000] [--folder DIR]

It records 2,000 samples of the default preset at 320 × 160 and writes them over and over, which takes about 5 GB. The
set was just written, so it is read from the system's cache as far as memory allows.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import psutil

from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.datasets.columns import scalars
from vpilot.datasets.encoding import EncodedSample, pack_labels
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter
from vpilot.recording import RecordSettings, record
from vpilot.studio import server
from vpilot.studio.choices import StudioConfig

RECORDED, EPISODE = 2000, 200


def build(folder: Path, count: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch) / "set", load_preset("record", "default", RecordSettings).changed(frames=RECORDED))
        source = open_dataset(Path(scratch) / "set")
        kinds = [(source.files(n)["rgb.jpg"], one.labels, scalars(one.labels)) for n, one in enumerate(source)]
    with DatasetWriter(folder, Manifest(source="benchmark", settings={"rate": 10})) as writer:
        for number in range(count):
            picture, labels, row = kinds[number % RECORDED]
            place = {"episode": number // EPISODE, "step": number % EPISODE}
            files = {"rgb.jpg": picture, "labels.msgpack": pack_labels({**labels, **place})}
            writer.add(EncodedSample(place["episode"], place["step"], files, row | place))


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def reading(folder: Path) -> dict[str, float]:
    figures = {"open_s": seconds(lambda: open_dataset(folder)[-1].rgb)}
    dataset = open_dataset(folder)
    figures["where_s"] = seconds(lambda: dataset.where("weather = 'RAIN' and speed > 5"))
    parts = np.array_split(np.random.default_rng(0).permutation(len(dataset))[:30_000], 3)

    def read(numbers: np.ndarray) -> None:
        for number in numbers:
            sample = dataset[number]
            assert sample.rgb is not None and "steering" in sample.labels

    figures["shuffled_per_s"] = len(parts[0]) / seconds(lambda: read(parts[0]))
    before = psutil.Process().memory_info().rss
    read(parts[1])
    figures["memory_growth_mb"] = (psutil.Process().memory_info().rss - before) / 1e6
    with ThreadPoolExecutor(2) as pool:
        took = seconds(lambda: list(pool.map(read, np.array_split(parts[2], 2))))
    return figures | {"shuffled_per_s_2_threads": len(parts[2]) / took, "memory_mb": before / 1e6}


def paging(folder: Path) -> dict[str, float]:
    """The median over HTTP, with the page's usual overlays, of pages that were never asked for before."""
    with server.listen("127.0.0.1", 0) as listener, httpx.Client(trust_env=False, timeout=60) as client:
        studio = server.make_server(server.create_app([folder], StudioConfig()))
        thread = threading.Thread(target=studio.run, args=([listener],))
        thread.start()
        address = f"{server.address_of(listener, None)}api/datasets/0/samples"

        def page(**query: str | int) -> float:
            return seconds(
                lambda: client.get(address, params={"overlay": ["boxes", "paths"], **query}).raise_for_status()
            )

        try:
            return {
                "page_s": statistics.median(page(page=400 * number) for number in range(20)),
                "filtered_page_s": statistics.median(page(where=f"speed > {n / 2} and hour > 8") for n in range(20)),
            }
        finally:
            studio.should_exit = True
            thread.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=200_000)
    parser.add_argument("--folder", type=Path, help="Build the set here and keep it, or use the one that is here.")
    arguments = parser.parse_args()
    if arguments.folder and arguments.folder.exists():
        figures = reading(arguments.folder) | paging(arguments.folder)
        print(
            json.dumps({"samples": len(open_dataset(arguments.folder))} | {k: round(v, 3) for k, v in figures.items()})
        )
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch) / "set"
        build(folder, arguments.samples)
        subprocess.run(
            [sys.executable, __file__, "--folder", folder], check=True
        )  # so that memory is the reader's alone


if __name__ == "__main__":
    main()
