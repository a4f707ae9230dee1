version: 1
description: A child runs into the street from behind a parked van.
parameters:
  speed: 6..16        # the car's, m/s
  child_speed: 1.5..3.5
  warning: 1..2.5     # s before the car draws level that the child sets off
car: {location: [601.8, -400], speed: $speed}
seconds: 12
actors:
  child:
    model: child
    colour: yellow
    position: [4.0, 5 * $speed]
    path: [[-9, 5 * $speed]]
    speed: $child_speed
    when: {time_to_collision: $warning}
  van:
    model: van
    colour: white
    position: [3.0, 5 * $speed - 3.6]
pass:
  gap: 0.3
  reach: [0, 3 * $speed]
