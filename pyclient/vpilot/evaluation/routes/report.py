"""The report of a score: its totals, clips of the worst runs, and each run on its map."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from vpilot.evaluation.clip import Clip
from vpilot.evaluation.folder import REPORT
from vpilot.evaluation.page import clip_figure, failure_bars, figure, group, head, tiles, write_page
from vpilot.evaluation.replay import Replay
from vpilot.evaluation.routes.score import Scoring, film, worst
from vpilot.evaluation.routes.summary import faults, headline, testing
from vpilot.rollout.routes.prepare import DEFAULT_MAP, plan_route
from vpilot.rollout.routes.settings import Route
from vpilot.workers import WorkerPool
from vpilot.workers.journal import Row
from vpilot_sim.maps.roadmap import DRIVABLE, RoadMap
from vpilot_sim.maps.store import load_map, map_name

_MOST_PLANS = 300
_MOST_NOTES = 5
_MARGIN = 40.0  # m around a route


def write_report(title: str, scoring: Scoring, folder: Path, report: Row, pool: WorkerPool, clips: int) -> Path:
    failures = worst(report["runs"], clips)
    films = list(film(scoring, folder, failures, pool)) if failures else []
    write_page(folder / REPORT, _page(title, scoring, folder, report, films, bool(pool.hosts)))
    return folder / REPORT


def _page(title: str, scoring: Scoring, folder: Path, report: Row, clips: Sequence[Clip], hosted: bool) -> str:
    """`hosted` runs were on a server, whose own map may not be here."""
    runs = sorted(report["runs"], key=lambda run: (run["success"], run["driving_score"]))
    version = f" Benchmark version {escape(report['benchmark_version'])}." if report["benchmark_version"] else ""
    maps = {name: _road_map(name, hosted) for name in dict.fromkeys(run["map"] for run in runs[:_MOST_PLANS])}
    ids = {name: f"map-{number}" for number, name in enumerate(maps)}
    plans = (
        _plan(run, scoring.routes[run["run"]], Replay.read(folder, run["run"]), maps[run["map"]], ids[run["map"]])
        for run in runs[:_MOST_PLANS]
    )
    parts = [
        head(title, report["model"], report["track"]),
        f"<p>{len(runs):,} runs, {report['distance_m'] / 1000:.1f} km driven.{version} Ranges are 95% intervals.</p>",
        tiles((value, f"{name}<br>{interval}") for name, value, interval in headline(report)),
        "<h2>Where it fails</h2><p>The runs that did not succeed.</p>",
        group("rates wide", (figure(name, failure_bars(rows)) for name, rows in _failure_rates(report) if rows)),
        *(["<h2>The worst runs</h2><p>The moment at which each first went wrong.</p>"] if clips else []),
        group("clips", (clip_figure(clip, _title(clip.result), _notes(clip.result)[:2]) for clip in clips)),
        "<h2>Routes</h2>",
        '<p><i class="planned"></i>the plan, from its dot <i class="driven"></i>what was driven '
        '<i class="other"></i>a hazard <i class="collision"></i>a fault. The worst come first. '
        "<code>vpilot routes replay DIR RUN --video FILE</code> films one.</p>",
        '<svg width="0" height="0" style="position: absolute"><defs>',
        *(f'<path id="{ids[name]}" d="{_roads(road_map)}"/>' for name, road_map in maps.items() if road_map),
        "</defs></svg>",
        group("plans", plans),
        f'<h2>Runs</h2><div class="table">{_table(runs)}</div></html>',
    ]
    return "\n".join(parts)


def _failure_rates(report: Row) -> Iterator[tuple[str, list[tuple[str, int, int]]]]:
    runs = report["runs"]
    kinds = sorted({hazard["kind"] for run in runs for hazard in run["hazards"]})
    by_hazard = {kind: [run for run in runs if any(h["kind"] == kind for h in run["hazards"])] for kind in kinds}
    groups = {
        "By ability": {name.replace("_", " "): testing(name, runs) for name in report["abilities"]},
        "By hazard": by_hazard | {"none": [run for run in runs if kinds and not run["hazards"]]},
        "By map": {map_name(name): [run for run in runs if run["map"] == name] for name in report["maps"]},
    }
    for title, parts in groups.items():
        yield title, [(name, sum(not run["success"] for run in own), len(own)) for name, own in parts.items() if own]


def _title(run: Row) -> str:
    return f"{run['route']}: score {run['driving_score']:.0f}"


def _conditions(run: Row) -> str:
    return ", ".join([run["weather"], run["time"], *(hazard["kind"] for hazard in run["hazards"])])


def _notes(run: Row) -> list[str]:
    events = (f"{event['kind'].replace('_', ' ')} at {event['seconds']:.0f} s" for event in run["events"])
    return [f"Run {run['run']}, {_conditions(run)}", *events]


def _road_map(name: str | None, hosted: bool) -> RoadMap | None:
    try:
        return None if hosted and not name else load_map(name or DEFAULT_MAP)
    except VpilotError:
        return None


def _roads(road_map: RoadMap) -> str:
    lanes, points = road_map.lanes[np.isin(road_map.lanes["kind"], DRIVABLE)], road_map.points
    line = points["x"] + 1j * points["y"]
    return "".join(_line(line[first : first + count]) for first, count in lanes[["first", "count"]].tolist())


def _line(points: np.ndarray) -> str:
    """An SVG path's data. Its y runs south."""
    line = shapely.LineString(np.column_stack([points.real, -points.imag])[[0, *range(len(points))]])
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line.simplify(0.3).coords)


def _plan(run: Row, route: Route, replay: Replay | None, road_map: RoadMap | None, map_id: str) -> str:
    ends = np.array([complex(*route.start), complex(*route.destination)])
    driven = np.array([complex(*point) for point in replay.trace] if replay and replay.trace else ends[:1])
    try:
        prepared = plan_route(route, road_map) if road_map else None
    except VpilotError:  # The game has driven it.
        prepared = None
    planned = prepared.path.points if prepared else ends
    points = np.r_[planned, driven]
    low, high = (complex(way(points.real), way(points.imag)) for way in (np.min, np.max))
    side, middle = max((high - low).real, (high - low).imag) + 2 * _MARGIN, (low + high) / 2
    unit = side / 250

    def dot(kind: str, x: float, y: float, radius: float, name: str) -> str:
        circle = f'<circle class="{kind}" cx="{x:.1f}" cy="{-y:.1f}" r="{radius * unit:.1f}" stroke-width="{unit:.1f}">'
        return f"{circle}<title>{escape(name)}</title></circle>"

    shapes = [
        f'<use href="#{map_id}" fill="none" stroke="#27313f" stroke-width="4"/>' if prepared else "",
        f'<path class="planned" d="{_line(planned)}" stroke-width="{4.5 * unit:.1f}"/>' if prepared else "",
        dot("planned", *route.start, 5, "start"),
        f'<path class="driven" d="{_line(driven)}" stroke-width="{1.2 * unit:.1f}"/>',
        *(dot("other", *hazard.position, 6, hazard.name) for hazard in (prepared.hazards if prepared else ())),
        *(dot("collision", event["x"], event["y"], 4, event["kind"]) for event in run["events"]),
    ]
    view = f"{middle.real - side / 2:.0f} {-middle.imag - side / 2:.0f} {side:.0f} {side:.0f}"
    notes = _notes(run)
    notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more"] * (len(notes) > _MOST_NOTES)
    return (
        f'<figure id="run-{run["run"]}"><figcaption><b>{escape(_title(run))}</b></figcaption>'
        f'<svg viewBox="{view}">{"".join(shapes)}</svg>'
        f"<figcaption>{'<br>'.join(map(escape, notes))}</figcaption></figure>"
    )


def _table(runs: Sequence[Row]) -> str:
    lines = [
        "<tr><th>run</th><th>route</th><th>conditions</th><th>score</th><th>completed</th><th>comfort</th>"
        '<th>seconds</th><th class="text">faults</th></tr>'
    ]
    for run in runs:
        cells = [
            f'<a href="#run-{run["run"]}">{run["run"]}</a>',
            *map(escape, (run["route"], _conditions(run))),
            *(f"{run['driving_score']:.1f}", f"{run['route_completion']:.0f}%", f"{run['comfort']:.0%}"),
            f"{run['seconds']:.0f}",
        ]
        verdict = f'<i class="{"pass" if run["success"] else "collision"}"></i>{escape(", ".join(faults(run)))}'
        lines.append(f'<tr>{"".join(f"<td>{cell}</td>" for cell in cells)}<td class="text">{verdict}</td></tr>')
    return "<table>" + "\n".join(lines) + "</table>"
