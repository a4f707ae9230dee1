version: 1
ring: {radius: 12, count: 3}
cameras:
  - {name: above, position: [0, 10, 30], rotation: [-90, 0, 0], fov: 50, size: 512x512}
