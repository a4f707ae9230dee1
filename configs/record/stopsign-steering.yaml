# What the stop-sign driver's own PilotNet was fine-tuned on. The shipped one has never seen a town, and drifts there.
frames: 4000
episode_frames: 20
spacing: 8
maps: [town:1..5, country:1]
weathers: [EXTRASUNNY, CLEAR, FOGGY, RAIN, THUNDER]
hours: [0, 24]
traffic: 0
speed: [10, 15]
start_speed: [5, 10]
effects: mild
labels: [steering, speed]
