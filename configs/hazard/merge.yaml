version: 1
description: The car joins a road on which a stream of cars has the right of way.
ability: merging
parameters:
  line: 8
  flow: 7..10
site: {kind: merge, before: 46}
actors:
  first:
    model: sedan
    way: other
    position: [0, -24]
    path: [[0, 10]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 12}
    joins_traffic: true
  second:
    model: suv
    way: other
    position: [0, -36]
    path: [[0, 10]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 7}
    joins_traffic: true
  third:
    model: estate
    way: other
    position: [0, -48]
    path: [[0, 10]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 3}
    joins_traffic: true
