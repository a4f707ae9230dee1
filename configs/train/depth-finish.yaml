# A few gentler epochs, --from a trained model.
crops: 0.4
epochs: 4
learning_rate: 0.0015
seed: 1
