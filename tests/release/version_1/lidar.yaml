version: 1
columns: 900
max_range: 80
elevations: [2, 0, -2]
