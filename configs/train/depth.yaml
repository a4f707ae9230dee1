# The compact depth network. Copy this file to change it: keys left out do not take these values.
network: compact  # or resnet152
pixels: 1024  # of each image, drawn at random, that its loss is taken over
crops: 0.4  # the share of examples that are cut to a narrower camera's view, as predict --fov will show them
epochs: 6
batch_size: 16
learning_rate: 0.004
validation_share: 0.02
