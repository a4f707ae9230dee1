# The detector for photographs. A file of your own needs only the keys that differ from these.
backbone:  # any DINOv2 in the layout of Hugging Face's transformers; it stays frozen
  repository: facebook/dinov2-small
  revision: ed25f3a31f01632728cabb09d1542f84ab7b0056
  sha256: ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1  # of its model.safetensors
  width: 384
blocks: [8, 10]  # whose outputs the head reads; later ones are not run
dropout: 0.15  # of those outputs' channels
megapixels: 0.55  # that a picture is scaled to, by at most twice its size; raise it to find smaller objects
sign_repeats: 3  # how often an epoch holds a frame that shows a stop sign
epochs: 1
batch_size: 8
replays: 5  # batches of earlier examples after each new one, since the backbone costs far more than the head
replay_buffer: 3000  # examples, of 0.75 MB each
learning_rate: 0.004
validation_share: 0.002
