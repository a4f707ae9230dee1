version: 1
description: The car ahead pulls away, brakes hard to a standstill, and drives on.
ability: emergency_braking
parameters:
  speed: 10
  car: [sedan, estate, suv, pickup]
  braking: 5..8
site: {kind: road, before: 15, after: 5 * $speed}
actors:
  lead:
    model: $car
    position: [0, 0]
    speed: 0.8 * $speed
    acceleration: 3
    when: {time_to_collision: 2.2 + $speed / 10, distance: 16}
    then:
      - {when: {after: 2 + $speed / 4}, speed: 0, acceleration: $braking}
      - {when: {after: 4 + $speed / 6}, speed: 3, acceleration: 2, path: [[0, 3]]}
    joins_traffic: true
