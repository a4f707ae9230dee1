"""Everything that can move or be placed in a world, with its size.

The named models come first: actors are made of those. Traffic is drawn from the families that follow them. A family
has a few shapes, each with a mesh of its own, and each shape comes in many sizes, which stretch that mesh a little.
"""

import random
from dataclasses import dataclass
from typing import NamedTuple

SIZES = 24  # of each shape


@dataclass(frozen=True)
class Model:
    """As in the game, the origin is centred in plan and `lift` metres above the ground."""

    name: str
    type: str
    class_id: int  # protocol 1's classID
    length: float
    width: float
    height: float
    lift: float
    family: str = ""  # none for a named model
    shape: int = 0  # the seed of its look; the sizes of a shape share it, and the first is not stretched

    @property
    def extent(self) -> list[list[float]]:
        """[[min xyz], [max xyz]] in the body frame."""
        x, y = self.width / 2, self.length / 2
        return [[-x, -y, -self.lift], [x, y, self.height - self.lift]]


NAMED = (
    Model("blista", "car", 0, 4.1, 1.86, 1.46, 0.5),
    Model("voltic", "car", 0, 4.2, 1.96, 1.2, 0.45),
    Model("packer", "truck", 0, 7.0, 2.6, 3.5, 1.0),
    Model("sedan", "car", 0, 4.7, 1.92, 1.45, 0.5),
    Model("estate", "car", 0, 4.75, 1.92, 1.5, 0.5),
    Model("suv", "car", 0, 4.7, 2.0, 1.76, 0.6),
    Model("pickup", "car", 0, 5.4, 2.06, 1.85, 0.6),
    Model("van", "van", 0, 5.3, 2.1, 2.3, 0.7),
    Model("lorry", "truck", 0, 7.6, 2.5, 3.4, 1.0),
    Model("bus", "bus", 0, 11.0, 2.55, 3.1, 1.0),
    Model("trailer", "trailer", 9, 14.6, 2.6, 4.1, 1.5),
    Model("motorcycle", "motorcycle", 1, 2.1, 0.8, 1.6, 0.5),
    Model("bicycle", "bicycle", 2, 1.8, 0.62, 1.78, 0.5),
    Model("man", "pedestrian", 10, 0.9, 0.62, 1.8, 1.0),
    Model("woman", "pedestrian", 10, 0.86, 0.56, 1.68, 0.95),
    Model("child", "pedestrian", 10, 0.62, 0.44, 1.2, 0.65),
    Model("deer", "animal", 11, 1.7, 0.45, 1.5, 0.8),
    Model("stop_sign", "stop_sign", 9, 0.12, 0.76, 2.76, 0.0),
    Model("cone", "prop", 9, 0.4, 0.4, 0.7, 0.0),
    Model("barrier", "prop", 9, 0.5, 2.0, 1.0, 0.0),
)
MODEL_NUMBERS = {model.name: number for number, model in enumerate(NAMED)}
_TRAM = Model("tram", "train", 7, 27.0, 2.4, 3.4, 1.0)
_PRAM = Model("pram", "prop", 9, 0.95, 0.56, 1.05, 0.0)


class Family(NamedTuple):
    """Its shapes run from the `least` length, width and height to the `most`."""

    like: str  # the model whose name, type and class it takes
    shapes: int
    least: tuple[float, float, float]
    most: tuple[float, float, float]
    stretch: float = 0.03  # the most by which a size differs from its shape's, each way


FAMILIES = {
    "supermini": Family("blista", 7, (3.35, 1.68, 1.4), (3.95, 1.82, 1.55)),
    "hatchback": Family("blista", 6, (3.95, 1.8, 1.39), (4.4, 1.92, 1.52)),
    "mpv": Family("blista", 4, (3.85, 1.82, 1.58), (4.75, 1.98, 1.76)),
    "coupe": Family("voltic", 2, (4.0, 1.84, 1.2), (4.6, 1.98, 1.36)),
    "sedan": Family("sedan", 6, (4.3, 1.8, 1.38), (4.95, 1.98, 1.5)),
    "estate": Family("estate", 4, (4.3, 1.82, 1.43), (4.9, 1.96, 1.54)),
    "suv": Family("suv", 4, (4.15, 1.88, 1.62), (4.95, 2.03, 1.86)),
    "pickup": Family("pickup", 2, (5.05, 1.96, 1.76), (5.3, 2.03, 1.92)),
    "small_van": Family("van", 2, (4.0, 1.82, 1.78), (4.5, 1.92, 1.86)),
    "van": Family("van", 4, (4.8, 1.98, 1.92), (5.3, 2.03, 2.6)),
    "lorry": Family("lorry", 3, (6.3, 2.25, 2.9), (7.8, 2.45, 3.5)),
    "packer": Family("packer", 1, (6.9, 2.55, 3.45), (6.9, 2.55, 3.45), 0.015),
    "bus": Family("bus", 2, (9.6, 2.45, 2.95), (10.8, 2.51, 3.15), 0.015),
    "tram": Family("tram", 1, (27.0, 2.4, 3.4), (27.0, 2.4, 3.4)),
    "motorcycle": Family("motorcycle", 2, (2.1, 0.8, 1.6), (2.1, 0.8, 1.6), 0.04),
    "bicycle": Family("bicycle", 3, (1.8, 0.62, 1.78), (1.8, 0.62, 1.78), 0.05),
    "man": Family("man", 11, (0.92, 0.58, 1.7), (1.04, 0.7, 1.88), 0.05),
    "woman": Family("woman", 11, (0.86, 0.54, 1.58), (0.96, 0.66, 1.75), 0.05),
    "child": Family("child", 3, (0.6, 0.42, 1.1), (0.76, 0.5, 1.45), 0.06),
    "parent": Family("woman", 2, (0.95, 0.56, 1.66), (0.98, 0.62, 1.78), 0.03),  # who pushes a pram
    "seated": Family("man", 4, (0.8, 0.54, 1.28), (0.86, 0.6, 1.36), 0.03),
    "pram": Family("pram", 2, (0.9, 0.52, 1.03), (0.95, 0.58, 1.06), 0.02),
}


def _members(name: str, family: Family) -> list[Model]:
    like, rng = next(model for model in (*NAMED, _TRAM, _PRAM) if model.name == family.like), random.Random(name)
    members = []
    for number in range(family.shapes):
        place, seed = (number + 0.5) / family.shapes, int(rng.random() * 2**30) + 1
        shares = place, 0.6 * place + 0.4 * rng.random(), 0.3 * place + 0.7 * rng.random()
        shape = [low + share * (high - low) for low, high, share in zip(family.least, family.most, shares, strict=True)]
        for size in range(SIZES):
            common = 2 * rng.random() - 1
            offsets = [0.6 * common + 0.4 * (2 * rng.random() - 1) if size else 0.0 for _ in shape]
            length, width, height = (
                round(a * (1 + family.stretch * b), 3) for a, b in zip(shape, offsets, strict=True)
            )
            lift = like.lift * height / like.height
            members.append(Model(like.name, like.type, like.class_id, length, width, height, lift, name, seed))
    return members


MODELS = (*NAMED, *(model for name, family in FAMILIES.items() for model in _members(name, family)))
