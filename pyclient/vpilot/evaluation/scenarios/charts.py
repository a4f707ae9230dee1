"""A sweep's pass/fail maps, as SVG. Their colours come from the report's style sheet."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import NamedTuple, TypeVar

from vpilot.evaluation.scenarios.trial import Result
from vpilot.rollout.scenarios.parameters import Value
from vpilot.viz.figures import shown

Key = TypeVar("Key")

_SIDE, _LEFT, _BELOW = 300, 62, 46  # the plot and its margins
_MOST_MAPS = 12
_MOST_CELLS = 40  # along an axis; with more values, the runs are drawn as dots
_MOST_DOTS = 5000
_BANDS = 5
_MARKS = {"off_road": "off", "too_close": "near", "did_not_reach": "short"}


class _Axis(NamedTuple):
    name: str
    values: list[Value]
    continuous: bool

    def share(self, value: Value) -> float:
        """Where a value is, from 0 to 1."""
        if not self.continuous:
            return (self.values.index(value) + 0.5) / len(self.values)
        least, most = float(self.values[0]), float(self.values[-1])
        return 0.03 + 0.94 * (float(value) - least) / (most - least)

    def ticks(self) -> list[Value]:
        if not self.continuous:
            return self.values[:: -(-len(self.values) // 7)]
        least, most = float(self.values[0]), float(self.values[-1])
        return [least + (most - least) * step / 4 for step in range(5)]


def outcome_maps(results: Sequence[Result], drawn: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each map with its caption. `drawn` names the parameters that were drawn at random from a range."""
    axes = _axes(results, drawn)
    axes += [_Axis("", [""], False)] * (2 - len(axes))
    smooth = [axis for axis in axes if axis.continuous]
    pairs = list(itertools.combinations(smooth, 2))[:6] if len(smooth) > 2 else [(axes[0], axes[1])]
    facets, count = [], len(pairs)
    for axis in axes[2:]:
        if not axis.continuous and count * len(axis.values) <= _MOST_MAPS:
            facets.append(axis)
            count *= len(axis.values)
    for values in itertools.product(*(axis.values for axis in facets)):
        fixed = {axis.name: value for axis, value in zip(facets, values, strict=True)}
        own = [result for result in results if fixed.items() <= result["parameters"].items()]
        for across, up in pairs:
            yield ", ".join(f"{name} = {shown(value)}" for name, value in fixed.items()), _map(own, across, up)


def failure_rates(results: Sequence[Result], drawn: Sequence[str]) -> Iterator[tuple[str, list[tuple[str, int, int]]]]:
    """For each parameter that varies, its values or bands of them, with how many runs failed of how many."""
    for axis in _axes(results, drawn):
        size = -(-len(axis.values) // _BANDS) if axis.continuous or len(axis.values) > 3 * _BANDS else 1
        band_of = {value: number // size for number, value in enumerate(axis.values)}
        bands = _grouped(results, lambda result, name=axis.name, bands=band_of: bands[result["parameters"][name]])
        rows = []
        for number, own in sorted(bands.items()):
            values = axis.values[number * size : (number + 1) * size]
            label = " to ".join(dict.fromkeys(map(_brief, (values[0], values[-1]))))
            rows.append((label, sum(not result["passed"] for result in own), len(own)))
        yield axis.name, rows


def _axes(results: Sequence[Result], drawn: Sequence[str]) -> list[_Axis]:
    """The parameters that vary, with numbers before words."""
    axes = []
    for name in results[0]["parameters"]:
        values = list(dict.fromkeys(result["parameters"][name] for result in results))
        numeric = not any(isinstance(value, str) for value in values)
        if len(values) > 1:
            continuous = numeric and (name in drawn or len(values) > _MOST_CELLS)
            axes.append(_Axis(name, sorted(values) if numeric else values, continuous))
    return sorted(axes, key=lambda axis: (not axis.continuous, isinstance(axis.values[0], str)))


def _map(results: Sequence[Result], across: _Axis, up: _Axis) -> str:
    def place(result: Result) -> tuple[float, float]:
        x, y = (axis.share(result["parameters"].get(axis.name, "")) for axis in (across, up))
        return _LEFT + _SIDE * x, height * (1 - y)

    height = _SIDE if up.name else 56
    parts = [f'<rect class="plot" x="{_LEFT}" width="{_SIDE}" height="{height}"/>']
    if across.continuous:
        radius = 4.5 if len(results) < 600 else 2.5
        for result in sorted(results[:_MOST_DOTS], key=lambda result: not result["passed"]):
            x, y = place(result)
            dot = f'<circle class="{_kind([result])}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>'
            parts.append(_linked(dot, [result]))
    else:
        size = _SIDE / len(across.values), height / len(up.values)
        parts += [_linked(_cell(own, centre, size), own) for centre, own in _grouped(results, place).items()]
    for value in across.ticks():
        parts.append(_text(_brief(value), _LEFT + _SIDE * across.share(value), height + 16, "tick"))
    for value in up.ticks():
        parts.append(_text(_brief(value)[:7], _LEFT - 6, height * (1 - up.share(value)) + 4, "tick end"))
    parts.append(_text(across.name, _LEFT + _SIDE / 2, height + 38, "axis"))
    parts.append(f'<g transform="rotate(-90)">{_text(up.name, -height / 2, 12, "axis")}</g>')
    return f'<svg role="img" viewBox="0 0 {_LEFT + _SIDE + 10} {height + _BELOW}">{"".join(parts)}</svg>'


def _cell(results: Sequence[Result], centre: tuple[float, float], size: tuple[float, float]) -> str:
    (x, y), (width, height) = centre, size
    failures = [result for result in results if not result["passed"]]
    box = f'x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" height="{height:.1f}"'
    strength = f' fill-opacity="{0.45 + 0.55 * len(failures) / len(results):.2f}"' if failures else ""
    cell = f'<rect class="cell {_kind(results)}" {box}{strength}/>'
    if not failures or width < 24 or height < 13:
        return cell
    if len(results) > 1:
        return cell + _text(f"{len(failures)}/{len(results)}", x, y + 4, "mark")
    return cell + _text(_MARKS.get(failures[0]["outcome"]) or f"{failures[0]['impact_speed']:.0f}", x, y + 4, "mark")


def _kind(results: Sequence[Result]) -> str:
    if any(result["outcome"] == "collision" for result in results):
        return "collision"
    return "pass" if all(result["passed"] for result in results) else "other"


def _linked(shape: str, results: Sequence[Result]) -> str:
    """It leads to the table's row of its first failure."""
    result = min(results, key=lambda result: result["passed"])
    values = ", ".join(f"{name} = {shown(value)}" for name, value in result["parameters"].items())
    title = escape(f"run {result['run']}, {result['outcome'].replace('_', ' ')}: {values}")
    return f'<a href="#run-{result["run"]}" tabindex="-1"><title>{title}</title>{shape}</a>'


def _text(text: str, x: float, y: float, kind: str) -> str:
    return f'<text class="{kind}" x="{x:.1f}" y="{y:.1f}">{escape(text[:30])}</text>'


def _brief(value: Value) -> str:
    return f"{value:.3g}" if isinstance(value, float) and abs(value) < 1000 else shown(value)


def _grouped(results: Sequence[Result], key: Callable[..., Key]) -> dict[Key, list[Result]]:
    groups = collections.defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return groups
