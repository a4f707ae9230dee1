# The long-range AlexNet of Filipowicz, Liu and Kornhauser. It needs a GPU, and they gave it 1.4 million images.
network: alexnet
range: 70
epochs: 20
batch_size: 64
learning_rate: 0.01
