version: 1
description: A broken-down vehicle blocks the lane, and has to be passed through the oncoming one.
ability: overtaking
parameters:
  vehicle: [van, lorry, suv]
site: {kind: two_way, before: 28, after: 28}
actors:
  broken_down: {model: $vehicle, position: [0.35, 0]}
  cone: {model: cone, position: [-0.1, -6.5]}
