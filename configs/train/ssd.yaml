# The compact detector. Copy this file to change it: keys left out do not take these values.
network: compact  # or vgg16
height: 448  # pixels that every image is scaled to; raise it to find smaller objects in larger frames
sign_repeats: 4  # how often an epoch holds a frame that shows a stop sign
epochs: 3
batch_size: 16
learning_rate: 0.003
validation_share: 0.015
