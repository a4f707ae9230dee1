"""Draws the routes of the preset `benchmark`.

    python benchmarks/draw_benchmark.py configs/routes/benchmark.yaml

The shipped file is the benchmark, and this only shows how it was made: another version of the simulator may draw other
routes. Whoever changes the file, its maps or its hazards gives it a new version.
"""

import argparse
from pathlib import Path

from vpilot.evaluation.routes.generate import RouteGenerator, routes_file
from vpilot_sim.maps.names import FROZEN

VERSION = "0.1"
SEED, LENGTHS = 2026, (200.0, 500.0)
COUNTS = {"town": 24, "country": 12, "highway": 12}  # routes on each map of that kind


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    out, generator, routes = parser.parse_args().out, RouteGenerator(SEED, LENGTHS), []
    # The maps that suit the fewest kinds of hazard come first, so that the towns can even the kinds out.
    for name, (kind, _) in reversed(FROZEN.items()):
        routes[:0] = [generator.route(name, hazard=number % 2 == 1) for number in range(COUNTS[kind])]
    note = (
        "# Short routes on maps that no shipped model trains on. Every other one has a hazard. See docs/scoring.md.\n"
    )
    out.write_text(note + routes_file(routes, out.parent, benchmark_version=VERSION), encoding="utf-8")
    print(dict(generator.hazards), {code.name: count for code, count in generator.turns.items()}, generator.rejected)


if __name__ == "__main__":
    main()
