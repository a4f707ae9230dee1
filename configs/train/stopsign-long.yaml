# The compact stop-sign network at long range.
range: 70
epochs: 3
batch_size: 48
learning_rate: 0.005
validation_share: 0.02
