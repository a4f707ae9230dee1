# A small camera behind the windscreen: a little blur, grain that shows at night, and a meter that lifts dark scenes.
shutter: 0.01
auto_exposure: 0.5
noise: 1
