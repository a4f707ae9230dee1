"""Times the studio's Results tab in headless Chromium, from the click to the picture.

    python benchmarks/studio.py FOLDER [--runs 1000]

A FOLDER that does not exist is first filled with so many runs of `zero-steering` on the benchmark's routes.
"""

import argparse
import contextlib
import itertools
import random
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

from vpilot.evaluation.routes.score import Scoring, score
from vpilot.evaluation.runner import Evaluation
from vpilot.rollout.routes.settings import RouteSet, load_routes
from vpilot.studio.results.folder import ResultFolder

SAMPLED, LONGEST, SCRUBS = 30, 3, 5
# It resolves once the frame after that moment's picture has been drawn.
TIME_TO = """async ([address, seconds]) => {
    const began = performance.now(), frame = () => new Promise(requestAnimationFrame);
    location.hash = address;
    do await frame(); while (document.querySelector(".driver").dataset.seconds !== String(seconds));
    await frame();
    return (performance.now() - began) / 1000;
}"""


def fill(folder: Path, count: int) -> None:
    cycled = itertools.islice(itertools.cycle(load_routes("benchmark").routes), count)
    routes = tuple(route.model_copy(update={"name": f"route-{n}"}) for n, route in enumerate(cycled))
    evaluation = Evaluation("zero-steering")
    score(evaluation, Scoring.of(evaluation, RouteSet(routes=routes)), folder)


@contextlib.contextmanager
def studio(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "vpilot", "studio", str(folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as running:
        assert running.stdout is not None
        try:
            yield re.findall(r"http\S+", running.stdout.readline())[0], psutil.Process(running.pid)
        finally:
            running.terminate()


def open_folder(page: Page, address: str) -> float:
    page.goto("about:blank")
    began = time.perf_counter()
    page.goto(address, wait_until="commit")
    page.wait_for_function("() => document.querySelector('#runs td')")
    return time.perf_counter() - began


def moment(page: Page, run: int, seconds: float) -> float:
    return page.evaluate(TIME_TO, [f"#results?run={run}&t={round(seconds, 1)}", round(seconds, 1)])


def report(name: str, times: Sequence[float]) -> None:
    print(f"{name:<56} median {statistics.median(times):.2f} s, worst {max(times):.2f} s of {len(times)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()
    if not arguments.folder.exists():
        fill(arguments.folder, arguments.runs)
    rows, rng = sorted(ResultFolder(arguments.folder).replayable(), key=lambda row: -row["seconds"]), random.Random(0)
    sampled = rng.sample(rows[LONGEST:], min(SAMPLED, len(rows) - LONGEST))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        with studio(arguments.folder) as (address, _):
            report(f"Open {len(rows):,} runs, as the studio starts", [open_folder(page, address)])
            report("A moment, straight after that", [moment(page, rows[-1]["run"], 1.0)])
        with studio(arguments.folder) as (address, process):
            time.sleep(3)
            while process.cpu_percent(2) > 5 or process.children():  # It prepares the maps.
                pass
            report(f"Open {len(rows):,} runs", [open_folder(page, address) for _ in range(5)])
            firsts, scrubs = [], []
            for row in sampled:
                firsts.append(moment(page, row["run"], at := rng.uniform(0, row["seconds"])))
                near = (min(max(at + rng.uniform(-5, 5), 0), row["seconds"]) for _ in range(SCRUBS))
                scrubs += [moment(page, row["run"], seconds) for seconds in near]
            report("A random moment of a run not yet opened", firsts)
            report("Scrubbing within 5 s of it", scrubs)
            for row in rows[:LONGEST]:
                report(f"The end of a run of {row['seconds']:.0f} s", [moment(page, row["run"], row["seconds"])])
                report("  scrubbing", [moment(page, row["run"], row["seconds"] - 3 * n) for n in range(1, SCRUBS + 1)])


if __name__ == "__main__":
    main()
