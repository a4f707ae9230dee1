# What the shipped affordance model learned from: a car that weaves and tailgates on generated highways.
frames: 40000
episode_frames: 20
spacing: 14
weave: 1.4
maps: [highway:1..10]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [0.7, 2.5]
speed: [18, 34]
start_speed: [16, 26]
size: [640, 320]
labels: [affordances, lane, vehicles, speed, yawRate]  # The vehicles' boxes are not needed, but speed up learning.
