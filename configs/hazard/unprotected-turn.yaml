version: 1
description: The car turns across a stream of oncoming cars, which have the right of way.
ability: giving_way
parameters:
  line: 8
  flow: 8..11
site: {kind: turn, before: 46}
lights:
  - {position: [0, -$line], state: green, when: {distance: 90}}
actors:
  first:
    model: sedan
    way: other
    position: [0, -24]
    path: [[0, 20]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 22}
    joins_traffic: true
  second:
    model: suv
    way: other
    position: [0, -36]
    path: [[0, 20]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 16}
    joins_traffic: true
  third:
    model: estate
    way: other
    position: [0, -48]
    path: [[0, 20]]
    speed: $flow
    acceleration: 2.5
    when: {distance: $line + 10}
    joins_traffic: true
