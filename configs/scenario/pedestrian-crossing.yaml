version: 1
description: A pedestrian steps out from the right, and crosses in front of the car.
parameters:
  speed: 8..20        # the car's, m/s
  walk: 1..3          # the pedestrian's
  warning: 1..4       # s before the car draws level that the pedestrian sets off
car: {location: [601.8, -400], speed: $speed}
seconds: 14
actors:
  pedestrian:
    model: woman
    colour: red
    position: [3.2, 6 * $speed]
    path: [[-9, 6 * $speed]]
    speed: $walk
    when: {time_to_collision: $warning}
pass:
  gap: 0.3
  reach: [0, 4 * $speed]
