# Simulated HDL-64E scans of towns by day, for a CycleGAN to make look like real ones.
frames: 120
episode_frames: 2
rate: 1
spacing: 20
maps: [town:1..4]
weathers: [CLEAR, CLOUDS, OVERCAST]
hours: [10, 15]
traffic: [1, 2.5]
start_speed: [4, 8]
buffers: [lidar]
