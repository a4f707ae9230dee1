# The compact affordance network. Copy this file to change it: keys left out do not take these values.
network: compact  # or alexnet
epochs: 10
batch_size: 48
learning_rate: 0.005
validation_share: 0.02
