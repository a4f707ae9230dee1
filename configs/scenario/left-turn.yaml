version: 1
description: The car turns left at a green light, across an oncoming car that has the right of way.
parameters:
  oncoming_speed: 10..22  # m/s
  arrival: 4..9           # s after the start that it reaches the junction
seed: 13                  # with it, the light is green
car: {location: [601.8, -55], destination: [480, 1.8], speed: 10}
axes: map
seconds: 22
actors:
  oncoming:
    model: pickup
    colour: green
    position: [598.2, $arrival * $oncoming_speed]
    path: [[598.2, -480]]
    speed: $oncoming_speed
pass:
  gap: 0.5
  reach: [575, 1.8]
