"""Where the car and the traffic are on a map. A heading is in degrees, 0 along +y and counter-clockwise."""

from deepgtav.labels import Labels, object_type

# Labels list only what is in a camera's frame. With these dataset keys that is all within 120 m of the car.
TRAFFIC_KEYS = {
    "frame": False,
    "stencil": False,
    "vehicles": True,
    "peds": True,
    "cameras": [{"position": [0, 0, 70], "rotation": [-89.9, 0, 0], "fov": 120, "size": [16, 16]}],
}


def car_pose(labels: Labels) -> list[float] | None:
    """[x, y, heading]. Version 1 and most imports have no heading, and give None."""
    if not (ego := labels.get("ego")):
        return None
    return [round(ego["position"][0], 2), round(ego["position"][1], 2), round(ego["rotation"][2], 1)]


def traffic_poses(labels: Labels) -> list[list[float | str]]:
    """[x, y, heading, length, width, type] of each vehicle and person with a 3D box. x and y are the box's centre."""
    poses: list[list[float | str]] = []
    for label in (*(labels.get("vehicles") or ()), *(labels.get("peds") or ())):
        if not (label.get("extent") and label.get("position") and label.get("rotation")):
            continue
        (left, back, _), (right, front, _) = label["extent"]
        heading = label["rotation"][2]
        centre = complex(*label["position"][:2]) + complex(left + right, back + front) / 2 * 1j ** (heading / 90)
        place = round(centre.real, 2), round(centre.imag, 2), round(heading, 1)
        poses.append([*place, round(front - back, 2), round(right - left, 2), object_type(label)])
    return poses
