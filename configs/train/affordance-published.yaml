# The AlexNet of Martinez et al. It needs a GPU, and they gave it 350,000 images.
network: alexnet
epochs: 21
batch_size: 32
learning_rate: 0.001
