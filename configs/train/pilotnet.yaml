# PilotNet. A file of your own needs only the keys that differ from these.
epochs: 10
batch_size: 32
learning_rate: 0.001
validation_share: 0.1
seed: 0
dropout: 0.1

# The part of the image that the network sees: left, top, right, bottom. This is 200 x 66 pixels of 320 x 160, and the
# margins are what a warped view is filled from.
crop: [0.1875, 0.4375, 0.8125, 0.85]

# Recovery training: each image is warped as if the car had strayed by up to this much, and its label is corrected to
# regain the centre in recovery_seconds at recovery_speed.
max_shift: 1.0  # m
max_turn: 4.0  # degrees
recovery_seconds: 2.0
recovery_speed: 15.0  # m/s
# Assumed for samples that do not describe their camera. The horizon is a share of the height, from the top.
camera: {fov: 60.0, height: 1.3, horizon: 0.5}

smoothing: 0.0  # steps; for keyboard driving, learn from the steering averaged over about this many on each side
mirror: true  # flip half of the examples
min_speed: 1.0  # m/s; slower samples are left out
