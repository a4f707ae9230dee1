# PilotNet on imported Udacity logs, where it is the default. pilotnet.yaml explains the keys.
# That simulator's camera looks down a little, and its road is so wide that the edges need the whole width.
crop: [0.0, 0.375, 1.0, 0.825]
camera: {fov: 60.0, height: 1.6, horizon: 0.39}
max_shift: 0.5
max_turn: 2.0
smoothing: 5.0  # Most logs were driven with the arrow keys.
