version: 1
description: A cyclist rides out from the kerb, into the lane.
ability: emergency_braking
parameters:
  width: 3.5
  ride: 3..4.5
  warning: 2.4..3.2
site: {kind: kerb, before: 20, after: 25}
actors:
  cyclist:
    model: bicycle
    position: [$width / 2 + 0.6, 0]
    path: [[0, 4], [0.3, 14]]
    rounding: 2
    speed: $ride
    acceleration: 2
    when: {time_to_collision: $warning, distance: 8}
    joins_traffic: true
