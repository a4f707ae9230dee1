# Their short-range model. Start it --from a stopsign-published model.
network: alexnet
range: 40
epochs: 5
batch_size: 64
learning_rate: 0.001
