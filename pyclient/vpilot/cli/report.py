"""Scores as tables for people, or as one JSON object for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import typer

from deepgtav.framing import Json
from vpilot.viz.figures import flatten, shown

Report = Mapping[str, Json]

_MOST_RUNS = 30
_LAST_LINES = ("benchmark_version", "report", "track")
_DRIVE_COLUMNS = {
    "distance_m": ("distance", "{:,.0f} m"),
    "mean_speed": ("speed", "{:.1f} m/s"),
    "collisions": ("collisions", "{}"),
    "off_road": ("off road", "{}"),
    "interventions": ("interventions", "{}"),
    "autonomy": ("autonomy", "{:.1f}%"),
    "reward": ("reward", "{:.2f}"),
}


def print_json(figures: Mapping[str, object]) -> None:
    """Print strict JSON, in which a figure that is NaN or infinite becomes null."""
    print(json.dumps(json.loads(json.dumps(figures), parse_constant=lambda _: None)))


def print_written(sentence: str, as_json: bool, path: Path, **figures: object) -> None:
    """What a command has made."""
    if as_json:
        print_json({"path": str(path), **figures})
    else:
        typer.echo(sentence)


def print_scores(figures: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(figures)
        return
    lines = {" ".join(names).replace("_", " "): value for names, value in flatten(figures)}
    width = max(map(len, lines))
    for name, value in lines.items():
        print(f"{name:{width}}  {shown(value, digits=4)}")


def print_drive(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    rows = [(report["model"], report)]
    for episode in report["episodes"]:
        conditions = (episode.get(key) for key in ("map", "weather", "time"))
        rows.append(("  " + " ".join(filter(None, conditions)) + f" seed {episode['seed']}", episode))
    if len(rows) == 2:
        print(f"{report['seconds']:g} s, {rows.pop()[0].strip()}")
    if "baseline" in report:
        rows.append((report["baseline"]["model"], report["baseline"]))
    table = [["", *(title for title, _ in _DRIVE_COLUMNS.values())]]
    for name, figures in rows:
        cells = (
            "-" if figures[key] is None else form.format(figures[key]) for key, (_, form) in _DRIVE_COLUMNS.items()
        )
        table.append([name, *cells])
    print(*_aligned(table), f"track: {report['track']}", sep="\n")


def print_routes(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    from vpilot.evaluation.routes.summary import faults

    runs = report["runs"]
    listed = runs if len(runs) <= _MOST_RUNS else [run for run in runs if not run["success"]][:_MOST_RUNS]
    rows = [(f"{run['route']} {run['weather']} {run['time']}", run) for run in listed]
    rows += report["maps"].items() if len(report["maps"]) > 1 else []
    table, notes = [["", "score", "completed", "penalty"]], ["infractions"]
    for name, figures in [*rows, (report["model"], report)]:
        score, done, penalty = (figures[key] for key in ("driving_score", "route_completion", "infraction_penalty"))
        table.append([name, f"{score:.1f}", f"{done:.1f}%", f"{penalty:.2f}"])
        notes.append(", ".join(faults(dict(figures))))
    if len(listed) < len(runs):
        print(f"{len(runs):,} runs. Only failures are listed, up to {_MOST_RUNS}; --json has them all.")
    for line, note in zip(_aligned(table), notes, strict=True):
        print(f"{line}  {note}".rstrip())
    intervals = report["intervals"]
    shares = [(key, report[key], intervals[key]) for key in ("success_rate", "comfort")]
    shares += [(name, rate, intervals["abilities"][name]) for name, rate in report["abilities"].items()]
    table = [["", "", "95% interval"]]
    table += [
        ["driving score", f"{report['driving_score']:.1f}", "{:.1f} to {:.1f}".format(*intervals["driving_score"])]
    ]
    table += [[key.replace("_", " "), f"{rate:.0%}", "{:.0%} to {:.0%}".format(*span)] for key, rate, span in shares]
    print(*_aligned(table), sep="\n")
    print(*(f"{key.replace('_', ' ')}: {report[key]}" for key in _LAST_LINES if report.get(key)), sep="\n")


def stage_line(stage: Report, stages: int) -> str:
    """Of a stage of `vpilot dagger` that has just ended."""
    score = f" scores {stage['driving_score']:.1f}" if "driving_score" in stage else " is trained"
    return f"Stage {stage['stage']} of {stages}: {stage['model']}{score}"


def print_stages(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    from vpilot.evaluation.routes.summary import faults

    scored = [stage for stage in report["stages"] if "driving_score" in stage]
    table, notes = [["stage", "score", "95% interval", "completed", "success"]], ["infractions"]
    for stage in scored:
        score, interval = f"{stage['driving_score']:.1f}", "{:.1f} to {:.1f}".format(*stage["interval"])
        shares = f"{stage['route_completion']:.1f}%", f"{stage['success_rate']:.0%}"
        table.append([str(stage["stage"]), score, interval, *shares])
        notes.append(", ".join(faults(stage)))
    if scored:
        print(*(f"{line}  {note}".rstrip() for line, note in zip(_aligned(table), notes, strict=True)), sep="\n")
        print(f"report: {scored[-1]['report']}")
    print(f"model: {report['model']}")


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))])
