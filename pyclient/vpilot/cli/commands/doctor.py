"""vpilot doctor."""

from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options
from vpilot.cli.report import print_json


def doctor(
    host: options.Host = None,
    token: options.Token = None,
    seed: options.Seed = 1,
    as_json: options.Json = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the figures, pictures and plugin's log to a zip.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Check a world's pictures, depth, controls, lanes and rate, and say what is wrong. Exits with 1 if one fails."""
    from vpilot.doctor import examine
    from vpilot.doctor.finding import Finding, summary
    from vpilot.doctor.report import write_report

    report = report and options.output_file(report, overwrite, ".zip")
    findings, failure = [], None
    try:
        for finding in examine(host, token, seed or 0):
            findings.append(finding)
            if not as_json:
                typer.echo(f"{finding.verdict:8}{finding.check:12}{finding.text}")
    except VpilotError as error:  # which is worth a report too
        failure = error
        findings.append(Finding("error", "FAILED", str(error)))
    if report:
        remark = write_report(report, findings, host, token, seed or 0)
        typer.echo(f"Wrote {report}. {remark}".rstrip(), err=as_json)
    if failure:
        raise failure
    results = summary(findings)
    if as_json:
        print_json(results)
    raise typer.Exit(0 if results["ok"] else 1)
