# The sizes of Zhu et al. (2017), on wide strips of scans whose holes are filled, as in the thesis. It needs a GPU.
fill_holes: true
epochs: 200
crops_per_epoch: 1000
crop: [512, 64]
batch_size: 1
learning_rate: 0.0002
generator: c-7-1-64-r;c-3-2-128-r;c-3-2-256-r;b-3-2-r;b-3-2-r;b-3-2-r;b-3-2-r;b-3-2-r;b-3-2-r;r-3-1-128-2-r;r-3-1-64-2-r;c-7-1-3-i;sc
discriminator: c-4-2-64-l;c-4-2-128-l;c-4-2-256-l;c-4-1-512-l;c-4-1-1-i
normalisation: instance
cycle_weight: 10.0
statistics_weight: 0
decay_from: 0.5
pool: 50
