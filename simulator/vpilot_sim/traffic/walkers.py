"""The pedestrian model. Walkers reserve crossings as drivers reserve junctions."""

from vpilot_sim.core.jit import device
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import GREEN
from vpilot_sim.network.queries import signal_state
from vpilot_sim.traffic.occupancy import is_driven, occupy_path
from vpilot_sim.traffic.reservations import BLOCKED, FREE, MAX_WAIT, check_reservation, replan, reserve

CHECK_INTERVAL = 0.4  # s
_WALKER_MAX_WAIT = 1.0  # s, in place of MAX_WAIT
_PERSONAL_SPACE = 0.25  # m


@device
def update_walker(sim: Sim, index: int) -> None:
    """Choose a walker's speed for the next CHECK_INTERVAL, and update its reservation."""
    agent = sim.agents[index]
    if agent.reserved - agent.front < 2.0:
        status, last = check_reservation(sim, index)
        for k in range(agent.wait_index + 1, last + 1):
            signal = sim.lanes[agent.path[k]].signal
            if signal >= 0 and signal_state(sim, signal)[0] != GREEN:
                status = BLOCKED
        if status == FREE:
            reserve(sim, agent, last)
            occupy_path(sim, index)
        else:
            agent.blocked = status == BLOCKED
            agent.wait_since = (
                INF if agent.blocked else min(agent.wait_since, sim.world[0].time - MAX_WAIT + _WALKER_MAX_WAIT)
            )
            if agent.stop_time > 45 and agent.stop_time % 5 < CHECK_INTERVAL:
                replan(agent)

    gap, agent.faces_ego = INF, False
    for k in range(agent.current, min(agent.wait_index + 1, agent.current + 3)):
        row, front = sim.first_occupant[agent.path[k]], agent.front - agent.starts[k]
        on_the_pavement = k == agent.current and sim.lanes[agent.path[k]].wait_start < front - agent.length
        while row >= 0:
            other = sim.occupants[row]
            row = other.next
            # Nobody queues in the road, and people pass each other unless they keep to the same line.
            in_line = other.intruding or (on_the_pavement and abs(sim.agents[other.agent].offset - agent.offset) < 0.5)
            if other.front > max(front, 0.0) and other.agent != index and in_line:
                gap = min(gap, other.rear - front + max(other.speed, 0.0) * CHECK_INTERVAL)
                agent.faces_ego |= is_driven(sim, other) and other.rear - front < 1.0
    agent.max_advance = max(min(gap - _PERSONAL_SPACE, agent.reserved - agent.front - 0.05), 0.0)
    agent.speed = min(agent.max_speed, agent.max_advance / CHECK_INTERVAL) if agent.max_advance > 0.15 else 0.0
