version: 1
shutter: 0.02
exposure: -1
