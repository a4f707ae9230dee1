# What the shipped stop-sign model learned from, at all hours and in the paper's five weathers. Some episodes drive up
# to a planted sign twice, once with the sign invisible. The others roam, and meet the town's own signs and lights.
frames: 32000
episode_frames: 44
spacing: 3
sign_pairs: 0.15
maps: [town:1..16, town:1..4+europe]
weathers: [EXTRASUNNY, CLEAR, FOGGY, RAIN, THUNDER]
hours: [0, 24]
traffic: [0, 1]
speed: [9, 15]
start_speed: [5, 10]
size: [640, 320]
effects: mild
labels: [stopLine, trafficSigns, lane, speed]  # The signs' boxes are not needed, but speed up learning.
