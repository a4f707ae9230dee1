"""The world's own autopilot knows which way a road runs, so the `lane` label must agree with it."""

from deepgtav.controls import COAST
from deepgtav.limits import NORMAL_STYLE
from vpilot.doctor import scene
from vpilot.doctor.finding import Finding
from vpilot.link import Link

# Only a one-way road shows a wrong direction. Many around these points in Los Santos are, such as its freeways.
_CITY = ([-150, -1200], [150, -900])
_RATE, _STEPS = 2, 16
_SPEED, _MOVING = 10, 3  # m/s
_MOST_WRONG = 0.3  # of the samples; at a junction the nearest lane may be another road's


def check_lanes(link: Link, in_game: bool) -> Finding:
    places = [None, *(_CITY if in_game else ())]
    shares, traces = [], {}
    for number, place in enumerate(places, start=1):
        scenario = {"location": place, "drivingMode": [NORMAL_STYLE, _SPEED], "startSpeed": 0}
        link.configure(scenario, {"rate": _RATE, "lane": True})
        steps = [link.step(COAST).labels for _ in range(_STEPS)]
        traces[f"lanes_{number}"] = scene.trace(steps, "lane", "speed", "ego")
        if lanes := [labels["lane"] for labels in steps if labels["speed"] > _MOVING and labels["lane"]]:
            shares.append(sum(lane["wrongWay"] for lane in lanes) / len(lanes))
    if not shares:
        text = "the autopilot did not drive on a lane; try another --seed's road"
        return Finding("lanes", "warning", text, traces=traces)
    figures = {"roads": len(shares), "wrong_way": max(shares)}
    if max(shares) > _MOST_WRONG:
        text = f"the labels have the autopilot going the wrong way for {max(shares):.0%} of a drive"
        advice = "lanes and rewards are wrong on such roads: please send a --report"
        return Finding("lanes", "FAILED", f"{text}; {advice}", figures, traces=traces)
    roads = "1 road" if len(shares) == 1 else f"{len(shares)} roads"
    return Finding("lanes", "ok", f"lanes run the way that the autopilot drives, on {roads}", figures, traces=traces)
