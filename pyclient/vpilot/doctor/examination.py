"""The order of the checks, and which of them a world can take."""

import time
from collections.abc import Generator, Iterator

from deepgtav.controls import COAST
from deepgtav.errors import MessageError
from deepgtav.labels import CONTROL_LABELS
from vpilot.doctor import driving, scene, stills, stream
from vpilot.doctor.controls import check_controls
from vpilot.doctor.finding import Finding
from vpilot.doctor.lanes import check_lanes
from vpilot.link import Link, connect
from vpilot.link.interruptions import uninterrupted
from vpilot.viz.layers import draw_layer


def examine(host: str | None, token: str | None, seed: int) -> Iterator[Finding]:
    """Without a host, the simulator in this process. A world that cannot be reached or started raises its error."""
    labels = dict.fromkeys(("vehicles", "speed", *CONTROL_LABELS), True)
    with connect(host, token) as link:
        sample = link.start(scene.LEGACY_SCENARIO, {"rate": scene.RATE, "frame": False, **labels})
        if not link.supports("lockstep"):
            yield from _examine_original(link)
            return
        yield Finding("server", "ok", f"the {sample.labels['world']} answers in protocol 2")
        link.configure(scene.scenario(seed), {})
        has_colour = yield from _examine_pictures(link)
        yield uninterrupted(lambda: check_controls(link))
        yield uninterrupted(lambda: driving.check_steering(link))
        yield uninterrupted(lambda: driving.check_brake(link))
        yield uninterrupted(lambda: check_lanes(link, in_game=sample.labels["world"] == "game"))
    if host and has_colour:
        yield from stream.check_stream(host, token, seed)
    else:
        reason = "it needs pictures" if host else "it needs a --host"
        yield from (Finding(check, "skipped", reason) for check in ("stream", "rate"))


def _examine_pictures(link: Link) -> Generator[Finding, None, bool]:
    """Returns whether there is colour."""
    try:
        colour = stills.check_colour(link.configure({}, {"frame": scene.SIZE}, respawn=False).rgb)
    except MessageError as error:
        colour = Finding("colour", "FAILED", str(error))
    yield colour

    empty = None
    try:
        empty = link.configure({}, {"depth": True, "stencil": True}, respawn=False)
        depth = stills.check_depth(empty.depth).showing(depth=draw_layer(empty, "depth"))
    except MessageError as error:
        depth = Finding("depth", "FAILED", str(error))
    yield depth

    if empty is not None and depth.verdict == "ok":
        yield stills.check_boxes(link, empty)
    else:
        yield Finding("boxes", "skipped", "it needs depth")
    if "ok" in (colour.verdict, depth.verdict):
        yield stills.check_lockstep(link)
    else:
        yield Finding("lockstep", "skipped", "it needs pictures")
    link.configure({}, {"frame": False, "depth": False, "stencil": False}, respawn=False)
    return colour.verdict == "ok"


def _examine_original(link: Link) -> Iterator[Finding]:
    advice = "`vpilot plugin install` replaces it"
    yield Finding("server", "warning", f"this is the original plugin, with no depth, actors or lockstep; {advice}")
    yield stills.check_colour(link.configure({}, {"frame": scene.SIZE}).rgb)
    yield check_controls(link)
    arrivals = []
    for _ in range(stream.SAMPLES // 2):
        link.step(COAST)
        arrivals.append(time.monotonic())
    yield stream.judge_rate(arrivals)
