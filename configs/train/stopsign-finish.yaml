# A few gentler epochs, --from a short-range model.
epochs: 3
batch_size: 48
learning_rate: 0.0015
validation_share: 0.02
seed: 1
