# What the shipped affordance model learned from: a car that weaves and tailgates on generated highways.
frames: 24000
episode_frames: 16
spacing: 20
weave: 1.4
maps: [highway:1..6]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [1, 4]
speed: [16, 36]
start_speed: [15, 30]
size: [640, 320]
effects: mild
labels: [affordances, lane, vehicles, speed, yawRate]  # The vehicles' boxes are not needed, but speed up learning.
