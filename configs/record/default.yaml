# Everyday driving by day, in mixed weather, with every label. docs/datasets.md lists all the keys.
frames: 2000
episode_frames: 200
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, FOGGY]
hours: [7, 19]
traffic: [0.5, 1.5]
speed: [12, 20]
