"""A sweep's report."""

from collections.abc import Sequence
from html import escape

import yaml

from vpilot.evaluation.clip import Clip
from vpilot.evaluation.page import clip_figure, failure_bars, figure, group, head, tiles
from vpilot.evaluation.runner import overall_track
from vpilot.evaluation.scenarios.charts import failure_rates, outcome_maps
from vpilot.evaluation.scenarios.summary import summarise
from vpilot.evaluation.scenarios.sweep import TABLE, Sweep, row_of
from vpilot.evaluation.scenarios.trial import Result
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


def page(sweep: Sweep, results: Sequence[Result], clips: Sequence[Clip]) -> str:
    scenario = sweep.scenario
    ranges = [name for name, parameter in scenario.parameters.items() if isinstance(parameter, Range)]
    drawn = ranges if sweep.random else []
    method = f"Drawn at random, with seed {sweep.seed}." if sweep.random else f"A grid of {sweep.steps} values a range."
    source = yaml.safe_dump(scenario.stored()["keys"], sort_keys=False, default_flow_style=None, allow_unicode=True)
    parts = [
        head(scenario.name, sweep.model, overall_track(results)),
        f"<p>{escape(str(scenario.keys.get('description') or ''))} {method}</p>",
        tiles(_figures(results)),
        "<h2>Where it fails</h2>",
        '<p><i class="pass"></i>passed <i class="collision"></i>collision (the number is the impact speed in m/s) '
        '<i class="other"></i>came too near, left the road or fell short. '
        "A cell of several runs counts its failures.</p>",
        group("maps", (figure(caption, chart) for caption, chart in outcome_maps(results, drawn))),
        "<h2>Failures by parameter</h2><p>The share of runs that failed, whatever the other parameters were.</p>",
        group("rates", (figure(name, failure_bars(rows)) for name, rows in failure_rates(results, drawn))),
        *(["<h2>Clips</h2><p>From the worst failure to the mildest.</p>"] if clips else []),
        group("clips", map(_clip, clips)),
        "<h2>Runs</h2>",
        f"<p>Failures first. {TABLE} has them all, and <code>vpilot scenario replay SWEEP RUN</code> repeats one.</p>",
        f'<div class="table">{_table(results)}</div>',
        f"<details><summary>The scenario</summary><pre>{escape(source)}</pre></details></html>",
    ]
    return "\n".join(parts)


def _figures(results: Sequence[Result]) -> list[tuple[str, str]]:
    summary = summarise(results)
    collisions, worst = summary["outcomes"]["collision"], summary["worst_impact_speed"]
    figures = [
        (f"{summary['outcomes']['pass']:,} of {summary['runs']:,}", "runs passed"),
        (f"{collisions:,}", "collisions"),
        (f"{summary['runs'] - summary['outcomes']['pass'] - collisions:,}", "other failures"),
    ]
    if collisions:
        figures += [(f"{summary['avoidable']:,} of {collisions:,}", "avoidable by braking at first sight")]
        figures += [(f"{worst:.1f} m/s", "worst impact")]
    return figures


def _clip(clip: Clip) -> str:
    result = clip.result
    impact = "" if result["impact_speed"] is None else f" at {result['impact_speed']:.1f} m/s"
    notes = [", ".join(f"{name} = {shown(value)}" for name, value in result["parameters"].items())]
    for name, view in result["viewpoints"].items():
        who = "The car had the hazard" if name == CAR else f"The {name} had the car"
        if view["seen_s"] is None:
            notes.append(f"{who} never in sight.")
        else:
            verdict = f"; braking then would {'' if view['avoidable'] else 'not '}have avoided it" if impact else ""
            notes.append(f"{who} in sight at {view['seen_s']:.1f} s, {view['seen_m']:.0f} m away{verdict}.")
    return clip_figure(clip, f"Run {result['run']}: {result['outcome'].replace('_', ' ')}{impact}", notes)


def _table(results: Sequence[Result]) -> str:
    rows = [row_of(result) for result in sorted(results, key=lambda result: result["passed"])[:_MOST_ROWS]]
    columns = [key for key in rows[0] if key != "passed"]
    headings = _HEADINGS | {
        f"{name}_{key}": f"{name}: {heading}"
        for name in results[0]["viewpoints"]
        for key, heading in _VIEW_HEADINGS.items()
    }
    lines = ["<tr>" + "".join(f"<th>{escape(headings.get(key, key))}</th>" for key in columns) + "</tr>"]
    for row in rows:
        kind = row["outcome"] if row["outcome"] in ("pass", "collision") else "other"
        cells = {key: escape(shown(row.get(key))) for key in columns}
        cells["outcome"] = f'<i class="{kind}"></i>' + cells["outcome"].replace("_", " ")
        lines.append(f'<tr id="run-{row["run"]}">' + "".join(f"<td>{cell}</td>" for cell in cells.values()) + "</tr>")
    return "<table>" + "\n".join(lines) + "</table>"
