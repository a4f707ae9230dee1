# A CycleGAN for LiDAR scans, small enough for a CPU. A file of your own needs only the keys that differ from these.
buffer: lidar  # or rgb
lidar: hdl64e  # the grid that real point clouds are put on
fill_holes: false  # interpolate their invalid rays among valid ones
max_range_change: 0.05  # m that a generator may move a ray's end

epochs: 4
crops_per_epoch: 2000  # from each side
crop: [32, 64]  # width, height
batch_size: 8
learning_rate: 0.001
decay_from: 0.25  # the share of the run after which the rate falls linearly to zero
validation_share: 0.1  # the end of each set
seed: 0

# Layer strings, which docs/sensors.md explains
generator: c-3-1-16-l;c-1-1-32-l;c-1-1-16-l;c-3-1-3-i;sc
discriminator: c-4-2-16-l;c-4-2-32-l;c-1-1-32-l;c-1-1-1-i
normalisation: none  # or instance, or batch

loss: least_squares  # or original, or wasserstein
adversarial_weight: 1.0
cycle_weight: 2.0
statistics_weight: 10.0  # of a direct match of the scans' intensities and drop-out rates; 0 is the published method
penalty_weight: 10.0  # of the gradient penalty, which only wasserstein has
generator_decay: 0.0  # of the mean squared weight
discriminator_decay: 0.0
pool: 64  # generated crops that the discriminators keep seeing; 0 is none
generator_steps: 1  # for each batch
discriminator_steps: 1
