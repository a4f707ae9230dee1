"""Networks written as text, such as `c-5-1-16-l;c-3-2-32-l;b-3-2-r;r-3-1-16-2-l;c-3-1-3-i;sc`."""

from fractions import Fraction
from typing import NamedTuple

MAX_LAYERS = 64

ACTIVATIONS = {"r": "relu", "l": "leaky_relu", "t": "tanh", "s": "sigmoid", "i": "linear"}
_STEPS = "sca"  # add the input, clip, tanh
# The numbers of each kind of layer, with their limits
_FORMS = {
    "c": {"kernel": 15, "stride": 8, "filters": 1024},
    "b": {"kernel": 15, "convolutions": 8},
    "r": {"kernel": 15, "stride": 8, "filters": 1024, "zoom": 8},
}


class Layer(NamedTuple):
    kind: str
    activation: str
    kernel: int
    stride: int = 1
    filters: int | None = None  # a residual block keeps its input's
    zoom: int = 1
    convolutions: int = 1


class NetworkSpec(NamedTuple):
    layers: tuple[Layer, ...]
    steps: str

    @property
    def scales(self) -> list[Fraction]:
        """The size after each layer, as a share of the input's."""
        scales = [Fraction(1)]
        for layer in self.layers:
            scales.append(scales[-1] * layer.zoom / layer.stride)
        return scales[1:]

    @property
    def channels(self) -> int | None:
        return next((layer.filters for layer in reversed(self.layers) if layer.filters), None)


def parse_layers(text: str) -> NetworkSpec:
    """Raises a ValueError that names the field at fault."""
    fields = "".join(text.lower().split()).removesuffix(";").split(";")
    steps = fields.pop() if len(fields) > 1 and "-" not in fields[-1] else ""
    if set(steps) - set(_STEPS):
        raise ValueError(f"field {len(fields) + 1}, {steps[:20]!r}: the output steps are s, c and a")
    if len(fields) > MAX_LAYERS:
        raise ValueError(f"expected at most {MAX_LAYERS} layers, got {len(fields)}")
    spec = NetworkSpec(tuple(_layer(f"field {n}, {field[:30]!r}", field) for n, field in enumerate(fields, 1)), steps)
    for number, scale in enumerate(spec.scales, 1):
        if not Fraction(1, 64) <= scale <= 4:
            raise ValueError(f"field {number}, {fields[number - 1]!r}: the size becomes {scale}, outside 1/64 to 4")
    return spec


def _layer(place: str, field: str) -> Layer:
    kind, *parts = field.split("-")
    if kind not in _FORMS:
        raise ValueError(f"{place}: a layer begins with c (convolution), b (residual block) or r (resize)")
    form = _FORMS[kind]
    if len(parts) != len(form) + 1:
        raise ValueError(f"{place}: expected {'-'.join([kind, *form, 'activation'])}")
    numbers = {}
    for (name, limit), part in zip(form.items(), parts, strict=False):
        if not (part.isascii() and part.isdigit() and len(part) < 9 and 1 <= int(part) <= limit):
            raise ValueError(f"{place}: {name} should be a whole number from 1 to {limit}, got {part[:20]!r}")
        numbers[name] = int(part)
    if parts[-1] not in ACTIVATIONS:
        raise ValueError(f"{place}: the activation should be one of {', '.join(ACTIVATIONS)}, got {parts[-1][:20]!r}")
    return Layer(kind, ACTIVATIONS[parts[-1]], **numbers)
