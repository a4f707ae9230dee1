# Frames as they are rendered. It turns off the effects of a recording preset.
{}
