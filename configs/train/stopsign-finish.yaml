# A few gentler epochs, --from a short-range model.
threshold: 0.2
epochs: 2
batch_size: 48
learning_rate: 0.0006
validation_share: 0.02
seed: 2
