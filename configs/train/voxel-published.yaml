# The thesis's dilated ResNet-152, from random weights, with Nadam at a constant rate. It needs a GPU.
network: resnet152
pixels: 19200
hidden_weight: 1
epochs: 30
batch_size: 4
learning_rate: 0.0001
# Record for it with size: [320, 240] and voxel_size: [160, 120].
