version: 1
description: A slower car in the next lane moves over, close in front.
ability: emergency_braking
parameters:
  speed: 10
  width: 3.5
  car: [blista, sedan, estate, suv]
  headway: 0.9..1.4
site: {kind: two_lanes, before: 20, after: 4.5 * $speed}
actors:
  other:
    model: $car
    position: [-$width, 0]
    speed: 0.5 * $speed
    acceleration: 3
    when: {time_to_collision: 1.8 + $speed / 10, distance: 14}
    then:
      - when: {distance: $headway * $speed, after: 2 + $speed / 8}
        path: [[0, 0.2 * $speed], [$width, 1.2 * $speed], [$width, 2 * $speed]]
    joins_traffic: true
