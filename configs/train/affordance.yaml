# The compact affordance network. A file of your own needs only the keys that differ from these.
network: compact  # or alexnet
epochs: 10
batch_size: 48
learning_rate: 0.005
validation_share: 0.02
