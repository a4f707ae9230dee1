"""The smallest driving agent: it steers from the lane label. Give it a host to drive the game instead.

python examples/agent_loop.py [HOST]
"""

import sys

from vpilot import GTAEnv

with GTAEnv(sys.argv[1] if len(sys.argv) > 1 else None, map="country", traffic=0, max_steps=300) as env:
    image, info = env.reset(seed=0)
    while not info["end"]:
        lane, speed = info["labels"]["lane"], info["labels"]["speed"]
        steering = 0.02 * lane["angle"] - 0.15 * lane["offset"]  # A real agent would look at the image.
        pedal = min(max(0.5 * (12.0 - speed), -1), 1)
        image, reward, terminated, truncated, info = env.step([steering, pedal])
    print(f"{info['distance']:.0f} m, ended by {info['end']}")
