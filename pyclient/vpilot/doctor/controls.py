"""Drives a few metres, and checks that the reported controls are the ones applied."""

from collections.abc import Mapping

from deepgtav.controls import Controls
from deepgtav.labels import Labels
from vpilot.doctor.finding import Finding
from vpilot.link import Link

# Commands, the steps to hold them for, and the range that each control must then read, with raw inputs too.
_MANOEUVRES = (
    (Controls(throttle=1.0), 8, {"throttle": (0.5, 1.01), "brake": (0.0, 0.1), "steering": (-0.1, 0.1)}),
    (Controls(throttle=0.6, steering=0.6), 4, {"steering": (0.05, 1.5)}),
    (Controls(brake=1.0), 2, {"throttle": (-1.01, 0.1), "brake": (0.5, 1.01)}),
)


def check_controls(link: Link) -> Finding:
    wrong: dict[str, str] = {}
    fastest = 0.0
    for commands, steps, expected in _MANOEUVRES:
        labels = [link.step(commands) for _ in range(steps)][-1].labels
        fastest = max(fastest, labels.get("speed") or 0.0)
        wrong = _misread(labels, expected, commands.commands()) | wrong
    if fastest < 0.5:
        return Finding("controls", "FAILED", "the car did not move at full throttle; try another --seed's road")
    if wrong:
        is_ours = link.supports("lockstep")
        advice = "set the offsets in DeepGTAV.ini" if is_ours else "the original plugin's offsets are stale"
        return Finding("controls", "FAILED", f"implausible: {', '.join(wrong.values())}; {advice}")
    return Finding("controls", "ok", "throttle, brake and steering follow the commands")


def _misread(labels: Labels, expected: Mapping[str, tuple[float, float]], sent: Mapping[str, float]) -> dict[str, str]:
    wrong = {}
    for name, (lowest, highest) in expected.items():
        if not isinstance(value := labels.get(name), int | float):
            wrong[name] = f"{name} is null"
        elif not lowest <= value <= highest:
            wrong[name] = f"{name} reads {value:.3g} for a command of {sent[name]:g}"
    return wrong
