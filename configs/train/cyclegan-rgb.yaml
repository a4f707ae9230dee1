# A compact CycleGAN for pictures. Real ones are scaled to the height of the simulated ones.
buffer: rgb
epochs: 20
crop: [96, 96]
batch_size: 4
learning_rate: 0.0005
generator: c-5-1-16-l;c-3-2-32-l;b-3-2-r;b-3-2-r;r-3-1-16-2-l;c-3-1-3-i;sc
discriminator: c-4-2-32-l;c-4-2-48-l;c-3-1-48-l;c-1-1-1-i
cycle_weight: 10.0
