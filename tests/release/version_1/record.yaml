version: 1
frames: 30
maps: [town, country:1..2]
weathers: [RAIN]
hours: [21:30, 5]
size: [64, 32]
buffers: [depth]
cameras: stereo
