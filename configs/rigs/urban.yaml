# The usual camera, and a small one at each mirror for crossing traffic and the next lane. The agent `urban` has these.
version: 1
cameras:
  - {name: front}
  - {name: left, position: [-0.9, 0.8, 1.0], rotation: [-2, 0, 100], fov: 32, size: 160x32}
  - {name: right, position: [0.9, 0.8, 1.0], rotation: [-2, 0, -100], fov: 32, size: 160x32}
