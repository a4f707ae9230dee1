# What the agent `urban` learns from. docs/imitation.md explains it; add --model for a round of DAgger.
version: 1
frames: 70000
routes: random
hazards: 0.7
noise: 1.7
pedal_noise: 0.35
maps: [town:101..106, town:107..112+europe, town:113..116+europe+left, town:117..118+left,
       suburb:101..103, suburb:104..106+europe, suburb:107+europe+left, suburb:108+left,
       highway:101, highway:102+europe+left, country:101+europe, country:102+left]
weathers: [CLEAR, EXTRASUNNY, CLOUDS, OVERCAST, RAIN, CLEARING, THUNDER, SMOG, FOGGY, XMAS, SNOWLIGHT, BLIZZARD, NEUTRAL, SNOW]
hours: [0, 24]
traffic: [0.5, 1.6]
rate: 5
spacing: 2.4
max_gap: 0.8
cameras: urban
buffers: [semantic]
labels: [speed, location, lane, stopLine, affordances]
