# The town driver. Copy this file to change it: keys left out do not take these values.
epochs: 4
batch_size: 64
learning_rate: 0.004
validation_share: 0.02
