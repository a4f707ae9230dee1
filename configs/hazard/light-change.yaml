version: 1
description: The light turns amber and then red as the car comes up to it.
ability: traffic_signs
parameters:
  warning: 3.2..4
site: {kind: lights}
lights:
  - {position: [0, 0], state: green, when: {distance: 90}}
  - {position: [0, 0], state: amber, when: {time_to_collision: $warning}}
  - {position: [0, 0], state: red, when: {after: 3}}
  - {position: [0, 0], state: green, when: {after: 7}}
actors: {}
