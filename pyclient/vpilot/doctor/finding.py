"""The result of one check."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Literal["ok", "warning", "FAILED", "skipped"]
    text: str  # what was measured and, if that is wrong, what to do
    figures: dict[str, float] = field(default_factory=dict)
