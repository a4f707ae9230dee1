# The town driver with the front camera alone. It is the default where no dataset has the side cameras.
# Copy this file to change it: keys left out do not take these values.
side_cameras: false
epochs: 4
batch_size: 64
learning_rate: 0.004
validation_share: 0.02
