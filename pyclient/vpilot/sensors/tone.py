"""What a lens and a camera's image processor do to the light. Pictures are float32 RGB, in which 1 is white."""

import cv2
import numpy as np

_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)  # ITU-R BT.709
_BLACK = 1e-4
_GLARE_THRESHOLD = 0.7  # Only what is brighter scatters enough to be seen.
_GLARE_ROWS = 48  # of the picture that is blurred for it
_GLARE_SIGMAS = (0.8, 5.0)  # in those rows: a halo, and a veil
_UNSHARP_SIGMA = 1.0  # pixels


def white_balance(linear: np.ndarray, warmth: float, tint: float) -> np.ndarray:
    """Red is `warmth` stops above blue, and green `tint` stops above their mean. Grey keeps its luminance."""
    gains = 2.0 ** np.array([warmth / 2, tint, -warmth / 2])
    return cv2.transform(linear, np.diag(gains / (gains @ _LUMINANCE)))


def tone_curve(linear: np.ndarray, contrast: float) -> np.ndarray:
    """Every pixel's distance in stops from the picture's mean luminance is multiplied by `contrast`. Hues are kept."""
    logs = cv2.log(np.maximum(cv2.transform(linear, _LUMINANCE[None]), _BLACK))
    gain = cv2.exp((logs - float(logs.mean())) * (contrast - 1))
    return cv2.multiply(linear, cv2.merge([gain] * 3))


def add_glare(linear: np.ndarray, glare: float) -> np.ndarray:
    """That share of the highlights' light is also spread around them, over the same angle at any resolution."""
    height, width = linear.shape[:2]
    size = min(max(round(width * _GLARE_ROWS / height), 1), 8 * _GLARE_ROWS), _GLARE_ROWS
    bright = cv2.resize(np.clip(linear - _GLARE_THRESHOLD, 0, 2), size, interpolation=cv2.INTER_AREA)
    spread = np.mean([cv2.GaussianBlur(bright, (0, 0), sigma) for sigma in _GLARE_SIGMAS], axis=0)
    return linear + cv2.resize(spread * glare, (width, height), interpolation=cv2.INTER_LINEAR)


def saturate(picture: np.ndarray, saturation: float) -> np.ndarray:
    return cv2.transform(picture, saturation * np.eye(3) + (1 - saturation) * _LUMINANCE)


def sharpen(picture: np.ndarray, sharpness: float) -> np.ndarray:
    """Below 0 a Gaussian blur of that many pixels, and above it an unsharp mask of that amount."""
    if sharpness < 0:
        return cv2.GaussianBlur(picture, (0, 0), -sharpness)
    return cv2.addWeighted(picture, 1 + sharpness, cv2.GaussianBlur(picture, (0, 0), _UNSHARP_SIGMA), -sharpness, 0)
