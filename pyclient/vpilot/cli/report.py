"""Scores as tables for people, or as one JSON object for programs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vpilot.cli.options import print_json

_DRIVE_COLUMNS = {
    "distance_m": ("distance", "{:,.0f} m"),
    "mean_speed": ("speed", "{:.1f} m/s"),
    "collisions": ("collisions", "{}"),
    "off_road": ("off road", "{}"),
    "interventions": ("interventions", "{}"),
    "autonomy": ("autonomy", "{:.1f}%"),
    "reward": ("reward", "{:.2f}"),
}


def flatten(figures: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value of nested dictionaries, with the keys that lead to it."""
    for name, value in figures.items():
        if isinstance(value, Mapping):
            yield from flatten(value, (*above, name))
        else:
            yield (*above, name), value


def print_scores(figures: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(figures)
        return
    lines = {" ".join(names).replace("_", " "): value for names, value in flatten(figures)}
    width = max(map(len, lines))
    for name, value in lines.items():
        print(f"{name:{width}}  {f'{value:.4g}' if isinstance(value, float) else value}")


def print_drive(report: Mapping[str, Any], as_json: bool) -> None:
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
    _print_table(table)


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print(name.ljust(first), *(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), sep="  ")
