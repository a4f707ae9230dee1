# The compact stop-sign network at short range, best started --from a stopsign-long model.
# Copy this file to change it: keys left out do not take these values.
network: compact  # or alexnet
range: 40  # m; a sign further away counts as none
threshold: 0.2  # the score above which a sign is reported
epochs: 5
batch_size: 48
learning_rate: 0.004
validation_share: 0.02
