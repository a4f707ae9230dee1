# All three kinds of road, at all hours and in all weathers, with every label and buffer.
frames: 12000
episode_frames: 150
maps: [town, highway, country]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [0.3, 2]
speed: [12, 28]
size: [640, 360]
effects: varied
buffers: [depth, stencil, instances]
reward: [15, 0.5]
