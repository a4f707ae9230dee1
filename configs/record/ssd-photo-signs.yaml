# The detector for photographs also learned from these: stop signs, large and sharp, through a lens that looks aside.
frames: 600
episode_frames: 14
rate: 4
spacing: 11
seed: 1
sign_pairs: 1
maps: [town:1..3, town:5..7+europe, country:1+europe]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, CLEARING, NEUTRAL, SMOG, RAIN, SNOWLIGHT]
hours: [6, 20]
traffic: [0, 1]
start_speed: [5, 10]
size: [1024, 512]
cameras: [{fov: 20, rotation: [4, 0, -12]}]
camera_jitter: {position: [0.8, 0, 0.3], rotation: [1, 2, 4]}
effects: varied
buffers: [semantic]
labels: [vehicles, peds, trafficSigns, speed]
