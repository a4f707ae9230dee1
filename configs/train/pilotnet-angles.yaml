# PilotNet on imported lists of names and angles, where it is the default. pilotnet.yaml explains the keys.
crop: [0.0, 0.414, 1.0, 1.0]  # the lowest 150 of 256 rows, as in Sully Chen's own training
# Recovery training needs the camera's height and lens, which a list does not give.
max_shift: 0.0
max_turn: 0.0
