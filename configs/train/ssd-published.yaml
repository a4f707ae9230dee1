# SSD300 on VGG-16, from random weights. It needs a GPU.
network: vgg16
epochs: 100
batch_size: 32
learning_rate: 0.001
