"""A sweep's pass/fail maps, as SVG. Their colours come from the report's style sheet."""

import collections
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple, TypeVar

from vpilot.evaluation.scenarios.trial import Result
from vpilot.evaluation.scenarios.units import heading, with_unit
from vpilot.rollout.scenarios.parameters import Value
from vpilot.viz.figures import shown

Key = TypeVar("Key")

_SIDE, _LEFT, _BELOW = 300, 62, 46  # the plot and its least margins
_LETTER, _LINE = 7.5, 13  # the width of a tick's letter, and the height of its line
_MOST_LETTERS = 24
_MOST_MAPS = 12
_MOST_CELLS = 40  # along an axis; with more values, the runs are drawn as dots
_MOST_DOTS = 5000
_BANDS = 5
_MARKS = {"off_road": "off", "too_close": "near", "did_not_reach": "short"}


class _Axis(NamedTuple):
    name: str
    values: list[Value]
    continuous: bool
    unit: str | None = None

    @property
    def title(self) -> str:
        return heading(self.name, self.unit)

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)

    def share(self, value: Value) -> float:
        """Where a value is, from 0 to 1."""
        if not self.continuous:
            return (self.values.index(value) + 0.5) / len(self.values)
        least, most = float(self.values[0]), float(self.values[-1])
        return 0.03 + 0.94 * (float(value) - least) / (most - least)

    def ticks(self) -> dict[Value, str]:
        """Round numbers, some of a grid's numbers, or every word that there is room for."""
        if not self.continuous:
            return _labels(self.values[:: -(-len(self.values) // (7 if self.is_numeric else _SIDE // _LINE))])
        least, most = float(self.values[0]), float(self.values[-1])
        power = 10.0 ** math.floor(math.log10((most - least) / 8))
        step = next(power * factor for factor in (1, 2, 5, 10) if most - least <= 8 * power * factor)
        return _labels([step * count for count in range(math.ceil(least / step), math.floor(most / step) + 1)])


def listed(values: Mapping[str, Value], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {with_unit(shown(value), units.get(name))}" for name, value in values.items())


def outcome_maps(
    results: Sequence[Result], drawn: Sequence[str], units: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """Each map with its caption. `drawn` names the parameters that were drawn at random from a range."""
    if not (axes := _axes(results, drawn, units)):
        return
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
        for across, up in pairs if own else ():
            yield listed(fixed, units), _map(own, across, up, units)


def failure_rates(
    results: Sequence[Result], drawn: Sequence[str], units: Mapping[str, str]
) -> Iterator[tuple[str, list[tuple[str, int, int]]]]:
    """For each parameter that varies, its values or bands of them, with how many runs failed of how many."""
    for axis in _axes(results, drawn, units):
        is_banded = axis.continuous or (axis.is_numeric and len(axis.values) > 3 * _BANDS)
        size = -(-len(axis.values) // _BANDS) if is_banded else 1
        band_of = {value: number // size for number, value in enumerate(axis.values)}
        bands = _grouped(results, lambda result, name=axis.name, bands=band_of: bands[result["parameters"][name]])
        ends = [(axis.values[first], axis.values[first:][:size][-1]) for first in range(0, len(axis.values), size)]
        labels, rows = _labels([low for low, _ in ends]) | _labels([high for _, high in ends]), []
        for number, own in sorted(bands.items()):
            label = " to ".join(dict.fromkeys(labels[end] for end in ends[number]))
            rows.append((label, sum(not result["passed"] for result in own), len(own)))
        yield axis.title, rows


def _axes(results: Sequence[Result], drawn: Sequence[str], units: Mapping[str, str]) -> list[_Axis]:
    """The parameters that vary, with numbers before words."""
    axes = []
    for name in results[0]["parameters"]:
        values = list(dict.fromkeys(result["parameters"][name] for result in results))
        numeric = not any(isinstance(value, str) for value in values)
        if len(values) > 1:
            continuous = numeric and (name in drawn or len(values) > _MOST_CELLS)
            axes.append(_Axis(name, sorted(values) if numeric else values, continuous, units.get(name)))
    return sorted(axes, key=lambda axis: (not axis.continuous, isinstance(axis.values[0], str)))


def _map(results: Sequence[Result], across: _Axis, up: _Axis, units: Mapping[str, str]) -> str:
    def place(result: Result) -> tuple[float, float]:
        x, y = (axis.share(result["parameters"].get(axis.name, "")) for axis in (across, up))
        return left + _SIDE * x, height * (1 - y)

    height = _SIDE if up.name else 56
    columns, rows = ({value: _shortened(text) for value, text in axis.ticks().items()} for axis in (across, up))
    widest = _LETTER * max(map(len, columns.values()))
    is_turned = widest > _SIDE / len(columns)
    left = max(_LEFT, round(26 + _LETTER * max(map(len, rows.values()))))
    below = _BELOW + (round(widest) - _LINE if is_turned else 0)
    parts = [f'<rect class="plot" x="{left}" width="{_SIDE}" height="{height}"/>']
    if across.continuous:
        radius = 4.5 if len(results) < 600 else 2.5
        for result in sorted(results[:_MOST_DOTS], key=lambda result: not result["passed"]):
            x, y = place(result)
            dot = f'<circle class="{outcome_kind([result])}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>'
            parts.append(_linked(dot, [result], units))
    else:
        size = _SIDE / len(across.values), height / len(up.values)
        parts += [_linked(_cell(own, centre, size), own, units) for centre, own in _grouped(results, place).items()]
    for value, text in columns.items():
        x = left + _SIDE * across.share(value)
        parts.append(_turned(text, x + 4, height + 6, "tick end") if is_turned else _text(text, x, height + 16, "tick"))
    parts += [_text(text, left - 6, height * (1 - up.share(value)) + 4, "tick end") for value, text in rows.items()]
    parts += [
        _text(across.title, left + _SIDE / 2, height + below - 8, "axis"),
        _turned(up.title, 12, height / 2, "axis"),
    ]
    return f'<svg role="img" viewBox="0 0 {left + _SIDE + 10} {height + below}">{"".join(parts)}</svg>'


def _cell(results: Sequence[Result], centre: tuple[float, float], size: tuple[float, float]) -> str:
    (x, y), (width, height) = centre, size
    failures = [result for result in results if not result["passed"]]
    box = f'x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" height="{height:.1f}"'
    strength = f' fill-opacity="{0.45 + 0.55 * len(failures) / len(results):.2f}"' if failures else ""
    cell = f'<rect class="cell {outcome_kind(results)}" {box}{strength}/>'
    if not failures or width < 24 or height < 13:
        return cell
    if len(results) > 1:
        return cell + _text(f"{len(failures)}/{len(results)}", x, y + 4, "mark count")
    if word := _MARKS.get(failures[0]["outcome"]):
        return cell + _text(word, x, y + 4, "mark")
    return cell + _text(f"{failures[0]['impact_speed']:.0f}", x, y + 4, "mark impact")


def outcome_kind(results: Sequence[Result]) -> str:
    """The style of the worst of them."""
    if any(result["outcome"] == "collision" for result in results):
        return "collision"
    return "pass" if all(result["passed"] for result in results) else "other"


def _linked(shape: str, results: Sequence[Result], units: Mapping[str, str]) -> str:
    """It leads to the table's row of its first failure."""
    result = min(results, key=lambda result: result["passed"])
    values = listed(result["parameters"], units)
    title = escape(f"run {result['run']}, {result['outcome'].replace('_', ' ')}: {values}")
    return f'<a href="#run-{result["run"]}" tabindex="-1"><title>{title}</title>{shape}</a>'


def _text(text: str, x: float, y: float, kind: str) -> str:
    return f'<text class="{kind}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def _turned(text: str, x: float, y: float, kind: str) -> str:
    """It reads upwards."""
    return f'<g transform="rotate(-90)">{_text(text, -y, x, kind)}</g>'


def _labels(values: Sequence[Value]) -> dict[Value, str]:
    """With as few digits as tell the values apart, from three on."""
    for digits in range(3, 11):
        labels = {
            value: shown(value, 10 if isinstance(value, float) and abs(value) > 999 else digits) for value in values
        }
        if len({*labels.values()}) == len(labels):
            break
    return labels


def _shortened(text: str) -> str:
    """What is this long is a path, whose end says the most."""
    return text if len(text) <= _MOST_LETTERS else "…" + text[1 - _MOST_LETTERS :]


def _grouped(results: Sequence[Result], key: Callable[..., Key]) -> dict[Key, list[Result]]:
    groups = collections.defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return groups
