# Scans of towns that are not in the cyclegan preset, to score a model on.
frames: 24
seed: 5
episode_frames: 2
rate: 1
spacing: 20
maps: [town:101..104]
weathers: [CLEAR, CLOUDS, OVERCAST]
hours: [10, 15]
traffic: [1, 2.5]
start_speed: [4, 8]
buffers: [lidar]
