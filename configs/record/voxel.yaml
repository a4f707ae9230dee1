# What the shipped voxel model learned from. Episodes are short, for many places and kinds of light.
frames: 4000
episode_frames: 2
rate: 2
spacing: 15
seed: 1
maps: [town:1..4, town:1..3+europe, town:4+europe+left, country:1, country:2+europe, highway:1, highway:2+europe]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [5, 22]
traffic: [0.5, 3]
start_speed: [4, 8]
camera_jitter: {position: [0.8, 0, 0.05], rotation: [1, 1, 12]}
effects: mild
buffers: [depth, voxels]  # The depth tells which voxels are hidden.
labels: [speed]
