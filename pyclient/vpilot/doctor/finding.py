"""The result of one check."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Literal["ok", "warning", "FAILED", "skipped"]
    text: str  # what was measured and, if that is wrong, what to do
    figures: dict[str, float] = field(default_factory=dict)
    # For the report, by name:
    pictures: dict[str, np.ndarray] = field(default_factory=dict)  # RGB
    traces: dict[str, list[dict[str, object]]] = field(default_factory=dict)  # labels, step by step

    def showing(self, **pictures: np.ndarray | None) -> "Finding":
        return replace(self, pictures={name: each for name, each in pictures.items() if each is not None})


def summary(findings: Sequence[Finding]) -> dict[str, object]:
    checks = {each.check: {"verdict": each.verdict.lower(), "text": each.text, **each.figures} for each in findings}
    return {"ok": all(each.verdict != "FAILED" for each in findings), "checks": checks}
