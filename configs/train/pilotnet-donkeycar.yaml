# PilotNet on imported donkeycar tubs, where it is the default. pilotnet.yaml explains the keys.
crop: [0.0, 0.375, 1.0, 1.0]  # without the top 45 of 120 rows, as donkeycar's own crop
# Recovery training needs the camera's height and the car's size, which a tub does not give.
max_shift: 0.0
max_turn: 0.0
min_speed: 0.0  # A model car may never reach 1 m/s.
