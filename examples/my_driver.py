"""A driver of your own is a function of the picture and the speed. This one follows the yellow centre line by day.

vpilot drive --model examples/my_driver.py:steer --weather CLOUDS --time 12:00
"""

import numpy as np


def steer(rgb: np.ndarray, speed: float) -> float:
    red, green, blue = rgb[98:112].astype(int).transpose(2, 0, 1)  # 6 to 10 m ahead, in a picture of 320 x 160
    rows, columns = np.nonzero((red > green + 15) & (green > blue + 50))
    if not len(rows):
        return 0.0
    usual = 160 - 1.35 * (rows + 18)  # where the line lies, seen from the middle of a straight lane
    return 0.003 * float(np.median(columns - usual))
