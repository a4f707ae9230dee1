# The compact voxel network. It learns best from the depth network's weights: add --from depth.
# Keys that a file of your own leaves out take the values in depth.yaml.
network: compact  # or resnet152
pixels: 512  # of each image, drawn at random, that its loss is taken over
epochs: 8
batch_size: 16
learning_rate: 0.002
validation_share: 0.04
