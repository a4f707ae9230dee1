"""Small datasets whose every value a test can work out."""

import numpy as np

from deepgtav.camera import Camera, box_corners
from deepgtav.sample import Sample
from vpilot.datasets.encoding import encode
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter

SIZE = WIDTH, HEIGHT = 96, 48
STEPS = 10
WEATHERS = ("CLEAR", "RAIN", "FOGGY")
CAR, WALKER, HIDDEN = 2_000_001, 7, 9


def sample(number):
    """The car drives north at 10 m/s behind another, past a pedestrian. An episode has ten steps."""
    episode, step = divmod(number, STEPS)
    view = {"name": "front", "position": [0.0, step + 0.5, 1.3], "rotation": [0.0] * 3, "fov": 60.0, "size": [*SIZE]}
    camera = Camera.from_label(view)
    instances = np.zeros((HEIGHT, WIDTH), np.int32)

    def labelled(identity, kind, position, heading, extent):
        rotation = [0.0, 0.0, heading]
        left, top, right, bottom = box = [round(x) for x in camera.project_box(box_corners(position, rotation, extent))]
        if identity != HIDDEN:
            instances[top:bottom, left:right] = identity
            instances[top, left] = 0  # so that a mask is not its box
        seen = {"box2d": None, "visible": 0.0} if identity == HIDDEN else {"box2d": box, "visible": 1.0}
        pose = {"position": position, "rotation": rotation, "extent": extent}
        return {"id": identity, "type": kind, **pose, **seen, "truncated": 0.0}

    car = [[-0.9, -2.0, -0.5], [0.9, 2.0, 1.0]]
    labels = {
        "episode": episode,
        "step": step,
        "gameTime": step / 10,
        "clock": 3600.0 * (8 + episode % 12),
        "weather": WEATHERS[episode % 3],
        "speed": float(number),
        "steering": step / 20 - 0.2,
        "throttle": 0.5,
        "brake": 0.25 * (step == 3),
        "collision": {"id": CAR, "type": "car"} if number == 19 else None,
        "lane": {"offset": 0.0, "width": 3.5, "angle": 0.0, "onRoad": True, "wrongWay": False},
        "ego": {"position": [0.0, float(step), 0.5], "rotation": [0.0] * 3, "velocity": [0.0, 10.0, 0.0]},
        "cameras": [view],
        "vehicles": [
            labelled(CAR, "car", [-2.0, 10.0 + step, 0.5], 20.0, car),
            labelled(HIDDEN, "van", [-4.0, 40.0, 0.5], 0.0, car),
        ],
        "peds": [labelled(WALKER, "pedestrian", [3.0, 16.0, 1.0], 90.0, [[-0.3, -0.4, -1.0], [0.3, 0.4, 0.8]])],
    }
    rgb = np.empty((HEIGHT, WIDTH, 3), np.uint8)
    rgb[:] = 200, 5 * number % 256, 40
    buffers = {
        "rgb": rgb,
        "depth": np.random.default_rng(number).uniform(1, 300, instances.shape).astype(np.float32),
        "stencil": np.select([instances == CAR, instances == WALKER], [2, 1]).astype(np.uint8),
        "instances": instances,
    }
    return Sample(labels, {(name, "front"): array for name, array in buffers.items()})


def write(folder, count=30, samples=None, **options):
    with DatasetWriter(folder, Manifest(source="test", settings={"rate": 10}), **options) as writer:
        for one in samples or map(sample, range(count)):
            writer.add(encode(one))
    return folder
