# A rectified pair with KITTI's baseline of 0.54 m. The left camera gives the frame.
cameras:
  - {name: left, position: [-0.27, 0.5, 0.8]}
  - {name: right, position: [0.27, 0.5, 0.8]}
