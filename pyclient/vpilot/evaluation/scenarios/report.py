"""A sweep's report."""

from collections.abc import Mapping, Sequence
from html import escape

import yaml

from vpilot.evaluation.clip import Clip
from vpilot.evaluation.page import clip_figure, failure_bars, figure, group, head, tiles
from vpilot.evaluation.runner import overall_track
from vpilot.evaluation.scenarios.charts import failure_rates, listed, outcome_kind, outcome_maps
from vpilot.evaluation.scenarios.summary import headline
from vpilot.evaluation.scenarios.sweep import TABLE, Sweep, row_of
from vpilot.evaluation.scenarios.trial import Result
from vpilot.evaluation.scenarios.units import heading
from vpilot.evaluation.scenarios.units import units as parameter_units
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.parameters import Range
from vpilot.viz.figures import shown

_MOST_ROWS = 5000
_HEADINGS = {
    "seconds": "ended (s)",
    "impact_speed": "impact (m/s)",
    "least_gap_m": "least gap (m)",
    "least_gap_s": "closest (s)",
    "least_ttc_s": "least time to collision (s)",
    "hazard_s": "hazard began (s)",
}
_VIEW_HEADINGS = {"seen_s": "in sight (s)", "seen_m": "in sight at (m)", "avoidable": "braking avoids"}
_KINDS = {"pass": "passed", "collision": "collision", "other": "came too near, left the road or fell short"}
_MARK_NOTES = {"impact": "A number is the impact speed in m/s.", "count": "A cell of several runs counts its failures."}


def page(sweep: Sweep, results: Sequence[Result], clips: Sequence[Clip]) -> str:
    scenario, units = sweep.scenario, parameter_units(sweep.scenario)
    ranges = [name for name, parameter in scenario.parameters.items() if isinstance(parameter, Range)]
    drawn = ranges if sweep.random else []
    source = yaml.safe_dump(scenario.stored()["keys"], sort_keys=False, default_flow_style=None, allow_unicode=True)
    maps = [figure(caption, chart) for caption, chart in outcome_maps(results, drawn, units)]
    rates = [figure(name, failure_bars(rows)) for name, rows in failure_rates(results, drawn, units)]
    failures = sum(not result["passed"] for result in results)
    parts = [
        head(scenario.name, sweep.model, overall_track(results)),
        f"<p>{escape(_introduction(sweep, results, bool(ranges), units))}</p>",
        tiles(headline(results)),
    ]
    if maps:
        title = "Where it fails" if failures else "What was tried"
        parts += [f"<h2>{title}</h2><p>{_key(results, ''.join(maps))}</p>", group("maps", maps)]
    if rates and 0 < failures < len(results):
        parts += [
            "<h2>Failures by parameter</h2><p>The share of runs that failed, whatever the other parameters were.</p>"
        ]
        parts += [group("rates", rates)]
    if clips:
        parts += ["<h2>Clips</h2><p>From the worst failure to the mildest.</p>" if len(clips) > 1 else "<h2>Clip</h2>"]
        parts += [group("clips", (_clip(clip, units) for clip in clips))]
    parts += [
        _table_heading(len(results), failures),
        f'<div class="table">{_table(results, units)}</div>',
        f"<details><summary>The scenario</summary><pre>{escape(source)}</pre></details></html>",
    ]
    return "\n".join(parts)


def _introduction(sweep: Sweep, results: Sequence[Result], has_ranges: bool, units: Mapping[str, str]) -> str:
    """What happens, how the runs were chosen, and the parameters that no chart shows since they never change."""
    sentences = [str(sweep.scenario.keys.get("description") or "")]
    first = results[0]["parameters"]
    fixed = {name: value for name, value in first.items() if all(one["parameters"][name] == value for one in results)}
    if sweep.random:
        sentences.append(f"Drawn at random, with seed {sweep.seed}.")
    elif has_ranges:
        sentences.append(f"A grid of {sweep.steps} values a range.")
    if fixed:
        sentences.append(f"{'In every run,' if len(results) > 1 else 'With'} {listed(fixed, units)}.")
    return " ".join(filter(None, sentences))


def _key(results: Sequence[Result], maps: str) -> str:
    """Of the colours and marks that the maps have."""
    kinds = {outcome_kind([result]) for result in results}
    swatches = (f'<span><i class="{kind}"></i>{meaning}</span>' for kind, meaning in _KINDS.items() if kind in kinds)
    return " ".join([*swatches, *(note for kind, note in _MARK_NOTES.items() if f'class="mark {kind}"' in maps)])


def _table_heading(runs: int, failures: int) -> str:
    if runs == 1:
        return "<h2>The run</h2><p><code>vpilot scenario replay SWEEP 0</code> repeats it.</p>"
    order = "Failures first. " if 0 < failures < runs else ""
    part = f"These are {_MOST_ROWS:,} of {runs:,}. " if runs > _MOST_ROWS else ""
    replay = "<code>vpilot scenario replay SWEEP RUN</code> repeats one"
    return f"<h2>Runs</h2><p>{order}{part}{TABLE} has them all, and {replay}.</p>"


def _clip(clip: Clip, units: Mapping[str, str]) -> str:
    result = clip.result
    impact = "" if result["impact_speed"] is None else f" at {result['impact_speed']:.1f} m/s"
    notes = [listed(result["parameters"], units)]
    for name, view in result["viewpoints"].items():
        who = "The car had the hazard" if name == CAR else f"The {name} had the car"
        if view["seen_s"] is None:
            notes.append(f"{who} never in sight.")
        else:
            verdict = f"; braking then would {'' if view['avoidable'] else 'not '}have avoided it" if impact else ""
            notes.append(f"{who} in sight at {view['seen_s']:.1f} s, {view['seen_m']:.0f} m away{verdict}.")
    return clip_figure(clip, f"Run {result['run']}: {result['outcome'].replace('_', ' ')}{impact}", notes)


def _table(results: Sequence[Result], units: Mapping[str, str]) -> str:
    """Without the columns that are empty."""
    rows = [row_of(result) for result in sorted(results, key=lambda result: result["passed"])[:_MOST_ROWS]]
    columns = [key for key in rows[0] if key != "passed" and any(row.get(key) is not None for row in rows)]
    headings = _HEADINGS | {
        f"{name}_{key}": f"{name}: {text}" for name in results[0]["viewpoints"] for key, text in _VIEW_HEADINGS.items()
    }
    parameters = zip([*rows[0]][1:], results[0]["parameters"], strict=False)  # which follow the run's number
    headings |= {key: heading(key, units.get(name)) for key, name in parameters}
    lines = ["<tr>" + "".join(f"<th>{escape(headings.get(key, key))}</th>" for key in columns) + "</tr>"]
    for row in rows:
        cells = {key: escape(shown(row.get(key))) for key in columns}
        cells["outcome"] = f'<i class="{outcome_kind([row])}"></i>' + cells["outcome"].replace("_", " ")
        lines.append(f'<tr id="run-{row["run"]}">' + "".join(f"<td>{cell}</td>" for cell in cells.values()) + "</tr>")
    return "<table>" + "\n".join(lines) + "</table>"
