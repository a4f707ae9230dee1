# What the shipped PilotNet learned from: the autopilot on generated country roads, at all hours and in all weathers.
frames: 20000
episode_frames: 50  # Short episodes give many kinds of light for their frames.
rate: 3  # and frames 5 m apart are not near copies
maps: [country:1..8, country:1..3+europe]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [0, 1]
style: 786603
speed: [13, 17]
start_speed: [13, 17]
effects: mild
labels: [steering, throttle, brake, speed, yawRate, lane]
