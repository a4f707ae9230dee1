version: 1
description: The light is green, and a car comes from the side through its red one.
ability: emergency_braking
parameters:
  line: 10
  car: [sedan, suv, voltic, pickup]
  warning: 4.1..4.6
site: {kind: crossroads, before: 38}
lights:
  - {position: [0, -$line], state: green, when: {distance: 90}}
actors:
  runner:
    model: $car
    way: other
    position: [0, -38]
    path: [[0, 24]]
    speed: 11
    acceleration: 4
    when: {time_to_collision: $warning, distance: $line + 10}
    joins_traffic: true
