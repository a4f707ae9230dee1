# For training: most episodes get a camera of their own, from flat and soft to deep shade under a burnt-out sky.
probability: 0.7  # The rest stay as rendered, which is how agents are scored.
exposure: [-1.4, 0.4]
auto_exposure: [0, 0.5]
warmth: [-0.4, 0.4]
tint: [-0.12, 0.12]
contrast: [0.9, 2.7]
glare: [0, 0.2]
saturation: [0.55, 1.3]
sharpness: [-0.9, 1.2]
