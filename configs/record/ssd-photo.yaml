# What the detector for photographs learned from: busy streets of both regions, by day and at dusk, through a long lens.
frames: 5000
episode_frames: 10  # Short episodes give many cameras and kinds of light for their frames.
rate: 2
spacing: 7
sign_pairs: 0.08
maps: [town:1..4, town:5..10+europe, town:11+europe+left, country:1+europe, highway:1]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, CLEARING, NEUTRAL, SMOG]
hours: [6.5, 19.5]
traffic: [1.5, 4]
speed: [12, 25]
start_speed: [5, 10]
size: [1024, 384]
cameras: [{fov: 34}]
camera_jitter: {position: [0.8, 0, 0.3], rotation: [2, 1, 30]}
effects: varied
buffers: [semantic]  # It shows where the signs without a label are.
labels: [vehicles, peds, trafficSigns, speed]
