version: 1
parameters:
  speed: 10..20
  sky: [RAIN, CLEAR]
weather: $sky
car: {location: [11.4, -800], speed: $speed}
actors:
  deer: {model: deer, position: [6, 5 * $speed], path: [[-20, 75]], speed: 3, when: {time_to_collision: 2}}
pass: {gap: 0.5}
