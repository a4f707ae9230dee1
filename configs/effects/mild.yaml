# For training small networks that are scored on plain frames: half of the episodes get a slightly different camera.
probability: 0.5
exposure: [-0.4, 0.4]
warmth: [-0.2, 0.2]
tint: [-0.06, 0.06]
contrast: [0.9, 1.4]
glare: [0, 0.15]
saturation: [0.75, 1.2]
sharpness: [-0.6, 0.6]
