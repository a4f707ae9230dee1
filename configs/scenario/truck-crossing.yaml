version: 1
description: >-
  A tractor-trailer turns left across a divided highway in front of the car, as in the Florida crash of May 2016.
parameters:
  speed: 20..36       # the car's, m/s
  truck_speed: 3..9
  colour: [white, black, red]  # the trailer's
  warning: 8          # s before the car draws level that the truck sets off
car: {location: [11.4, -11 * $speed], destination: [11.4, 380], speed: $speed}
axes: map
seconds: 18
actors:
  truck:
    model: packer
    colour: red
    trailer: {colour: $colour}
    position: [-7.8, 13]
    path: [[-7.8, -1.8], [240, -1.8]]
    rounding: 13
    speed: $truck_speed
    acceleration: 1.8
    when: {time_to_collision: $warning}
viewpoints: [truck]
pass:
  gap: 0.5
  reach: [11.4, -4 * $speed]
