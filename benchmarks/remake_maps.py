"""Makes the shipped maps again, after a change to the compiler.

    python benchmarks/remake_maps.py

Routes, scenarios and scores depend on their roads. So a map whose lanes, links, signals, junctions, pavements,
buildings or ground would change, or in which a turn would close, is left as it is, and makes the exit status 1.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpilot_sim.maps import store
from vpilot_sim.maps.mapfile import SUFFIX, write_map
from vpilot_sim.maps.names import BUILT_IN, FROZEN
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.network.network import Network

SHIPPED = Path(store.__file__).with_name("shipped")
KEPT = ("points", "lanes", "links", "conflicts", "signals", "areas", "corners", "terrain")
ROUNDING = 1e-5  # m; the solver of heights does not give the same last bit on every machine


def changed_tables(old: RoadMap, new: RoadMap) -> list[str]:
    def same(a: np.ndarray, b: np.ndarray) -> bool:
        columns = [(a[name], b[name]) for name in a.dtype.names] if a.dtype.names else [(a, b)]
        return a.shape == b.shape and all(np.allclose(*pair, rtol=0, atol=ROUNDING) for pair in columns)

    changed = [table for table in KEPT if not same(getattr(old, table), getattr(new, table))]
    # A pole or a bollard on a corner can close a turn to large vehicles.
    return changed or ["open turns"] * bool((Network(old).lanes["allowed"] > Network(new).lanes["allowed"]).any())


def main() -> None:
    refused = False
    for name, (kind, seed) in ({name: (name, 0) for name in BUILT_IN} | FROZEN).items():
        old, new = store.load_map(name), store.generate_map(kind, seed)
        if changed := changed_tables(old, new):
            print(f"{name}: not written, as its {', '.join(changed)} would change")
            refused = True
        else:
            write_map(replace(new, **{table: getattr(old, table) for table in KEPT}), SHIPPED / f"{name}{SUFFIX}")
            print(f"{name}: the same roads, with {len(new.props)} props and {len(new.clutter)} pieces of clutter")
    sys.exit(refused)


if __name__ == "__main__":
    main()
