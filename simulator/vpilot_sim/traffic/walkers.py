"""What a pedestrian does next. Walkers claim crossings as drivers claim junctions."""

from vpilot_sim.core.jit import device
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import GREEN
from vpilot_sim.network.places import light
from vpilot_sim.traffic.claims import BLOCKED, OPEN, PATIENCE, claim, survey, think_again
from vpilot_sim.traffic.marks import mark_path

LOOK_EVERY = 0.4  # s
_PATIENCE = 1.0  # s, in place of a driver's
_PERSONAL_SPACE = 0.25  # m


@device
def walk(sim: Sim, number: int) -> None:
    """Choose a walker's speed for the next LOOK_EVERY seconds, and keep up its claim."""
    me = sim.movers[number]
    if me.limit - me.front < 2.0:
        verdict, last = survey(sim, number)
        for k in range(me.gate + 1, last + 1):
            signal = sim.lanes[me.path[k]].signal
            if signal >= 0 and light(sim, signal)[0] != GREEN:
                verdict = BLOCKED
        if verdict == OPEN:
            claim(sim, me, last)
            mark_path(sim, number)
        else:
            me.blocked = verdict == BLOCKED
            me.since = FAR if me.blocked else min(me.since, sim.now[0].time - PATIENCE + _PATIENCE)
            if me.stood > 45 and me.stood % 5 < LOOK_EVERY:
                think_again(me)

    gap = FAR
    for k in range(me.at, min(me.gate + 1, me.at + 3)):
        row, front = sim.heads[me.path[k]], me.front - me.starts[k]
        on_the_pavement = sim.lanes[me.path[me.at]].clear < me.front - me.starts[me.at] - me.length and k == me.at
        while row >= 0:
            mark = sim.marks[row]
            row = mark.next
            # Nobody queues in the road, and people pass each other unless they keep to the same line.
            in_line = mark.loose or (on_the_pavement and abs(sim.movers[mark.who].side - me.side) < 0.5)
            if mark.front > max(front, 0.0) and mark.who != number and in_line:
                gap = min(gap, mark.rear - front + max(mark.speed, 0.0) * LOOK_EVERY)
    me.room = max(min(gap - _PERSONAL_SPACE, me.limit - me.front - 0.05), 0.0)
    me.speed = min(me.top_speed, me.room / LOOK_EVERY) if me.room > 0.15 else 0.0
