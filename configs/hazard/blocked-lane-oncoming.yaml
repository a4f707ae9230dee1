version: 1
description: A broken-down vehicle blocks the lane, and cars come the other way.
ability: overtaking
parameters:
  width: 3.5
  vehicle: [van, lorry, suv]
  oncoming_speed: 6..9
site: {kind: two_way, before: 26, after: 42}
actors:
  broken_down: {model: $vehicle, position: [0.35, 0]}
  first:
    model: sedan
    position: [-$width, 27]
    path: [[-$width, -10]]
    speed: $oncoming_speed
    acceleration: 2
    when: {time_to_collision: 6.5, distance: 46}
    joins_traffic: true
  second:
    model: pickup
    position: [-$width, 38]
    path: [[-$width, -10]]
    speed: $oncoming_speed
    acceleration: 1.5
    when: {time_to_collision: 7, distance: 55}
    joins_traffic: true
