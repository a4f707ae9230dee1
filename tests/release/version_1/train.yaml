version: 1
epochs: 3
crop: [0.1, 0.4, 0.9, 0.9]
