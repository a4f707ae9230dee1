# What the shipped depth model learned from. Episodes are short, for many places and kinds of light.
frames: 24000
episode_frames: 8
rate: 2
spacing: 5
maps: [town:1..4, town:1..3+europe, town:4+europe+left, country:1, country:2+europe, highway:1, highway:2+europe]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [5, 22]
traffic: [0.5, 3]
start_speed: [4, 8]
cameras: [{position: [0, 0.5, 0.95]}]  # With the jitter, 1.2 to 1.7 m above the road: from a saloon's to KITTI's.
camera_jitter: {position: [0.8, 0, 0.25], rotation: [2, 1, 12]}
effects: varied
buffers: [depth]
labels: [speed]
