# For learning to drive from A to B. docs/imitation.md explains it; add --model for a round of DAgger.
version: 1
frames: 20000
routes: random
hazards: 0.5
noise: 0.8
maps: [town:1..8]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [0.5, 1.5]
labels: [throttle, brake, steering, speed, yawRate, location, lane, stopLine]
