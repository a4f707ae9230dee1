version: 1
description: The van ahead swerves at the last moment, and reveals a car that stands in the lane.
parameters:
  speed: 15..35       # of the car and the van, m/s
  swerve: 1.2..2.5    # s before it would hit that the van begins to move over
  headway: 0.6..2     # s between the car and the van
car: {location: [11.4, -850], speed: $speed}
seconds: 14
actors:
  stopped:
    model: sedan
    colour: red
    position: [0, ($headway + $swerve + 1.5) * $speed + 9.7]
  van:
    model: van
    colour: white
    position: [0, $headway * $speed + 4.7]
    speed: $speed
    rounding: 30
    then:
      - when: {time_to_collision: $swerve, to: stopped}
        path: [[0, 0.3 * $speed], [-3.6, 1.2 * $speed], [-3.6, 800]]
pass:
  gap: 0.5
