# Four cameras at one point above the roof, facing four ways. At 2:1 each sees 98 degrees across, so they overlap.
cameras:
  - {name: front, position: [0, 0, 1.3], rotation: [0, 0, 0]}
  - {name: left, position: [0, 0, 1.3], rotation: [0, 0, 90]}
  - {name: back, position: [0, 0, 1.3], rotation: [0, 0, 180]}
  - {name: right, position: [0, 0, 1.3], rotation: [0, 0, -90]}
