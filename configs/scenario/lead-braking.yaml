version: 1
description: The car ahead brakes hard, to a standstill.
parameters:
  speed: 15..35       # of both, m/s
  headway: 0.5..2     # s between them
  braking: 4..10      # m/s²
car: {location: [11.4, -850], speed: $speed}
seconds: 12
actors:
  lead:
    model: suv
    colour: silver
    position: [0, $headway * $speed + 4.4]
    speed: $speed
    then:
      - {when: {time: 1}, speed: 0, acceleration: $braking}
pass:
  gap: 0.5
