# The compact voxel network. It learns best from the depth network's weights: add --from depth.
# A file of your own needs only the keys that differ from these.
network: compact  # or resnet152
pixels: 512  # of each image, drawn at random, that its loss is taken over
hidden_weight: 8  # of a free voxel that the camera cannot see, against one that it can
epochs: 6
batch_size: 16
learning_rate: 0.002
validation_share: 0.04
