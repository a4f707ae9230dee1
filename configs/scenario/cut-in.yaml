version: 1
description: A slower car in the next lane moves over, close in front of the car.
parameters:
  speed: 20..34       # the car's, m/s
  slower: 4..12       # the other car's speed is this much less
  gap: 4..24          # m between them when it begins
car: {location: [11.4, -850], speed: $speed}
seconds: 12
actors:
  other:
    model: estate
    colour: blue
    position: [-3.6, $gap + 3 * $slower + 4.4]
    speed: $speed - $slower
    rounding: 30
    then:
      - when: {distance: $gap}
        path: [[0, 0.4 * $speed], [3.6, 1.4 * $speed], [3.6, 600]]
pass:
  gap: 0.5
