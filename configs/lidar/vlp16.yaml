# Velodyne VLP-16 (Puck) at 10 Hz.
columns: 1800
min_range: 0.9
max_range: 100
elevations: [
  15, 13, 11, 9, 7, 5, 3, 1, -1, -3, -5, -7, -9, -11, -13, -15
]
