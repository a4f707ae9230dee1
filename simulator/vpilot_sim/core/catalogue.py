"""Everything that can move or be placed in a world, with its size."""

from dataclasses import dataclass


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

    @property
    def extent(self) -> list[list[float]]:
        """[[min xyz], [max xyz]] in the body frame."""
        x, y = self.width / 2, self.length / 2
        return [[-x, -y, -self.lift], [x, y, self.height - self.lift]]


MODELS = (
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
MODEL_NUMBERS = {model.name: number for number, model in enumerate(MODELS)}
