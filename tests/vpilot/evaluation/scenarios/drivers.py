class LateBraker:
    """Coasts for a second, and then brakes fully."""

    frame = (8, 8)
    delay = 1.0

    def __init__(self):
        self.steps = 0

    def __call__(self, rgb, speed):
        self.steps += 1
        return 0.0, -1.0 if self.steps > 10 * self.delay else 0.0
