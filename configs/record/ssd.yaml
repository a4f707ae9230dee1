# What the shipped detector learned from: busy generated towns, and some open road, at all hours and in all weathers.
frames: 24000
episode_frames: 12  # Short episodes give many kinds of light for their frames,
spacing: 12  # and a wait at a red light gives one frame.
sign_pairs: 0.25  # Stop signs are rare otherwise.
maps: [town:1..12, town:1..4+europe, town:5+europe+left, highway:1]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [1, 3]
speed: [12, 25]
start_speed: [5, 10]
size: [640, 320]
camera_jitter: {position: [0.4, 0, 0.2], rotation: [2, 1, 8]}
effects: varied
labels: [vehicles, peds, trafficSigns, speed]
