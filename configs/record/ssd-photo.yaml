# What the detector for photographs learned from: busy streets, mostly by day, through a long lens.
frames: 4000
episode_frames: 8  # Short episodes give many cameras and kinds of light for their frames.
rate: 2
spacing: 12
sign_pairs: 0.1
maps: [town:1..6, highway:1]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, CLEARING, NEUTRAL, SMOG]
hours: [7, 19]
traffic: [1.5, 4]
speed: [12, 25]
start_speed: [5, 10]
size: [1024, 384]
cameras: [{fov: 34}]
camera_jitter: {position: [0.8, 0, 0.3], rotation: [2, 1, 20]}
effects: varied
labels: [vehicles, peds, trafficSigns, speed]
