"""vpilot doctor."""

import typer

from vpilot.cli import options
from vpilot.cli.report import print_json


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    host: options.Host = None, token: options.Token = None, seed: options.Seed = 1, as_json: options.Json = False
) -> None:
    """Check a world's pictures, depth, controls and rate, and say what is wrong. Exits with 1 if a check fails."""
    from vpilot.doctor import examine

    findings = []
    for finding in examine(host, token, seed or 0):
        findings.append(finding)
        if not as_json:
            typer.echo(f"{finding.verdict:8}{finding.check:12}{finding.text}")
    healthy = all(finding.verdict != "FAILED" for finding in findings)
    if as_json:
        checks = {each.check: {"verdict": each.verdict.lower(), "text": each.text, **each.figures} for each in findings}
        print_json({"ok": healthy, "checks": checks})
    raise typer.Exit(0 if healthy else 1)
