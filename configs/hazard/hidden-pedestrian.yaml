version: 1
description: Somebody steps into the road from behind a parked van.
ability: emergency_braking
parameters:
  width: 3.5
  far_edge: 5.25
  who: [child, man, woman]
  walk: 1.3..1.9
  early: 0..0.3     # s by which they would reach the lane's centre first
site: {kind: kerb, before: 28, after: 15}
actors:
  pedestrian:
    model: $who
    position: [$width / 2 + 1.3, 0]
    path: [[-$far_edge - 0.7, 0]]
    speed: $walk
    when: {time_to_collision: ($width / 2 + 1.3) / $walk + $early, distance: 5}
  van: {model: van, position: [$width / 2 + 1.15, -3.5]}
