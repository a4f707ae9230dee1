version: 1
description: The car has a green light, and another comes from the right through its red one.
parameters:
  speed: 8..18        # the car's, m/s
  runner_speed: 10..22
  ahead: -0.5..0.5    # s by which the other would reach the crossing point first
seed: 13              # with it, the light is green
car: {location: [601.8, -6 * $speed], destination: [601.8, 220], speed: $speed}
axes: map
seconds: 12
actors:
  runner:
    model: sedan
    colour: orange
    position: [601.8 + (6 + 1.8 / $speed - $ahead) * $runner_speed, 1.8]
    path: [[300, 1.8]]
    speed: $runner_speed
pass:
  gap: 0.5
  reach: [601.8, 10]
