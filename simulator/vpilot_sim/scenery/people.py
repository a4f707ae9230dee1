"""Human figures: a build, clothes and things carried, on a skeleton. They stand on z = 0 and face +y.

A `phase` runs from 0 to 1 through a stride, and is None at rest.
"""

import math
from typing import NamedTuple

import numpy as np

from vpilot_sim.core.catalogue import Model
from vpilot_sim.scenery.canvas import Canvas, circle, polygon, rectangle, stroke
from vpilot_sim.scenery.mesh import Material, Mesh
from vpilot_sim.scenery.records import Slot

HEIGHT = 1.8  # m of the figure that is modelled; others are scaled from it
_TOP = Material("cloth", slot=Slot.PAINT)
_TROUSERS = Material("cloth", slot=Slot.TROUSERS)
_SKIN = Material(slot=Slot.SKIN)
_HAIR = Material("hair", slot=Slot.HAIR)
_TOPS = ("jacket", "cloth", "striped_top", "checked_top", "printed_top", "open_jacket")
_BAGS = (0x1C1C20, 0x6A4428, 0x8C2424, 0xD8D4C8, 0x28406C, 0x2C2C30)
# Where an arm is held: its elbow and its wrist from the neck, with x outwards from the shoulder.
_HELD = {
    "phone": ((0.02, 0.04, -0.37), (-0.13, 0.25, -0.24)),
    "ear": ((0.02, 0.16, -0.3), (-0.1, 0.08, -0.02)),
    "pocket": ((0.06, -0.08, -0.36), (-0.04, 0.05, -0.58)),
    "folded": ((0.02, 0.06, -0.36), (-0.24, 0.17, -0.3)),
    "hanging": ((0.02, -0.01, -0.38), (0.03, 0.02, -0.64)),
    "pushing": ((0.02, 0.14, -0.33), (-0.03, 0.39, -0.42)),
    "lap": ((0.02, 0.05, -0.36), (-0.1, 0.28, -0.46)),
}

Joint = tuple[float, float]  # y and z


class Look(NamedTuple):
    woman: bool = False
    girth: float = 1.0
    head: float = 1.0  # a child's is larger
    top: str = "jacket"  # a texture
    hem: float = 0.06  # m below the hips
    short_sleeves: bool = False
    legs: str = "trousers"  # or shorts, or skirt
    hair: str = "short"  # or long, bald, cap
    shoes: int = 0x26221F
    bag: str = ""  # backpack, shoulder or hand
    bag_colour: int = _BAGS[0]
    walking_arms: tuple[str, str] = ("", "")  # right and left: a key of `_HELD`, or swinging
    standing_arms: tuple[str, str] = ("", "")
    step: float = 1.0
    stoop: float = 0.0  # m
    stance: float = 0.0  # m further apart at each foot


class Skeleton(NamedTuple):
    """Limbs are listed for the right side and then the left."""

    hips: Joint
    neck: Joint
    legs: list[list[Joint]]  # knee, ankle
    arms: list[list[Joint]]  # elbow, wrist
    held: tuple[str, str] = ("", "")  # in place of `arms`
    straddle: float = 0.0


def look_of(entry: Model) -> Look:
    """A named model's is plain."""
    if not entry.family:
        return Look(woman=entry.name == "woman", hair="long" if entry.name == "woman" else "short")
    rng = np.random.default_rng(entry.shape)

    def one_of(*choices: str) -> str:
        return choices[rng.integers(len(choices))]

    woman, warm = entry.name == "woman" or (entry.family != "man" and rng.random() < 0.4), rng.random() < 0.45
    bag = "" if entry.family in ("parent", "seated", "motorcycle") else one_of("", "backpack", "shoulder", "hand")
    bag = "" if entry.family == "bicycle" and bag != "backpack" else bag
    right, left = one_of("", "", "", "", "phone", "pocket", "ear"), "hanging" if bag == "hand" else ""
    at_rest = one_of("", "phone", "pocket", "folded", "ear")
    arms = (right, left), (at_rest, left or (at_rest if at_rest != "ear" else ""))
    walking, standing = (("pushing", "pushing"),) * 2 if entry.family == "parent" else arms
    return Look(
        woman=woman,
        girth=0.92 + 0.4 * rng.random() ** 1.7,
        head=1.22 if entry.name == "child" else 1.0,
        top=one_of(*_TOPS[1:5], "cloth") if warm else one_of("jacket", "open_jacket", "cloth"),
        hem=0.42 if not warm and entry.type == "pedestrian" and rng.random() < 0.25 else rng.uniform(0.0, 0.14),
        short_sleeves=warm and rng.random() < 0.8,
        legs=one_of("trousers", "skirt" if woman else "trousers", "shorts" if warm else "trousers"),
        hair=one_of("long", "long", "short") if woman else one_of("short", "short", "short", "bald", "cap"),
        shoes=int(rng.choice([0x26221F, 0x18181A, 0xD0CEC8, 0x54402C])),
        bag=bag,
        bag_colour=int(rng.choice(_BAGS)),
        walking_arms=walking,
        standing_arms=standing,
        step=rng.uniform(0.95, 1.4),
        stoop=0.11 * rng.random() ** 3,
        stance=rng.uniform(-0.02, 0.07),
    )


def bone_end(start: Joint, length: float, degrees: float) -> Joint:
    return start[0] + length * math.sin(math.radians(degrees)), start[1] - length * math.cos(math.radians(degrees))


def walk_pose(look: Look, phase: float | None) -> Skeleton:
    swing, legs, arms = phase is not None, [], []
    for side in (0.0, 0.5):
        angle = 2 * math.pi * ((phase or 0.0) + side)
        thigh = swing * (19 * look.step * math.sin(angle) + 5) + (not swing) * (8 * side - 1)
        bend = 4 + swing * (5 + 46 * max(math.cos(angle + 0.55), 0) ** 2)
        knee = bone_end((0, 0), 0.43, thigh)
        legs.append([knee, bone_end(knee, 0.43, thigh - bend)])
        arm = -swing * 17 * look.step**1.5 * math.sin(angle) - 4
        elbow = bone_end((look.stoop, 0.51), 0.3, arm)
        arms.append([elbow, bone_end(elbow, 0.26, arm + 16 + max(arm, 0))])
    rise = 0.08 - min(leg[1][1] for leg in legs)
    legs, arms = ([[(y, z + rise) for y, z in limb] for limb in skeleton] for skeleton in (legs, arms))
    held, straddle = (look.walking_arms, 0.0) if swing else (look.standing_arms, look.stance)
    return Skeleton((0, rise), (0.01 + look.stoop, rise + 0.6), legs, arms, held, straddle)


def seated_pose(look: Look) -> Skeleton:
    legs = [[(0.2, 0.55), (ankle, 0.1)] for ankle in (0.12, 0.22)]
    held = ("phone", "lap") if look.standing_arms[0] == "phone" else ("lap", "lap")
    return Skeleton((-0.2, 0.53), (2 * look.stoop - 0.24, 1.11), legs, [[], []], held, look.stance / 2)


def _two_bone_ik(start: Joint, end: Joint, length: float, way: int) -> Joint:
    """The joint between two bones of one length."""
    dy, dz = end[0] - start[0], end[1] - start[1]
    out = way * math.sqrt(max(length**2 / (dy * dy + dz * dz) - 0.25, 0))
    return start[0] + dy / 2 - dz * out, start[1] + dz / 2 + dy * out


def ride_pose(hips: Joint, neck: Joint, feet: list, hands: Joint, straddle: float) -> Skeleton:
    arm = [_two_bone_ik((neck[0], neck[1] - 0.08), hands, 0.28, -1), hands]
    legs = [[_two_bone_ik(hips, foot, 0.43, 1), foot] for foot in feet]
    return Skeleton(hips, neck, legs, [arm, arm], straddle=straddle)


def _limb(mesh: Mesh, joints: np.ndarray, radii: np.ndarray, cloth: Material, covered: int, sides: int) -> None:
    """Through three joints and the two points between them. The first `covered` of those five are under cloth."""
    points = np.array([joints[0], joints[:2].mean(0), joints[1], joints[1:].mean(0), joints[2]])
    if sides <= 4:  # far away
        points, radii, covered = joints, radii[::2], covered // 2 + 1
    mesh.tube(cloth, points[:covered], radii[:covered], sides)
    if covered < len(points):
        mesh.tube(_SKIN, points[covered - 1 :], 0.8 * radii[covered - 1 :], sides)


def _head(mesh: Mesh, neck: np.ndarray, look: Look, sides: int) -> None:
    size = look.head * np.array([0.082, 0.1, 0.118])
    centre = neck + (0, 0.02 + look.stoop / 3, 0.245 - size[2])
    mesh.tube(_SKIN._replace(texture="hair"), [neck - (0, 0, 0.02), centre], 0.05, max(sides - 2, 3))
    mesh.ellipsoid(_SKIN._replace(texture="face"), centre, size, sides + 1)
    if look.hair == "bald":
        mesh.ellipsoid(_HAIR, centre + (0, -0.035, 0.0), size * (1.08, 0.85, 0.5), sides)
        return
    crown = _TROUSERS if look.hair == "cap" else _HAIR
    mesh.ellipsoid(crown, centre + (0, -0.016, 0.04), size * (1.12, 1.09, 0.84), sides + 1)
    if look.hair == "long":
        mesh.ellipsoid(_HAIR, centre + (0, -0.055, -0.07), (0.1, 0.078, 0.17), sides)
    elif look.hair == "cap":
        mesh.quad(crown._replace(two_sided=True), centre + (0, 0.12, 0.05), (0.07, 0, 0), (0, 0.055, -0.008))


def _bag(mesh: Mesh, look: Look, hips: np.ndarray, neck: np.ndarray, hand: np.ndarray, sides: int) -> None:
    cloth = Material("cloth", look.bag_colour)
    if look.bag == "backpack":
        middle = 0.4 * hips + 0.6 * neck - (0, 0.11 * look.girth + 0.07, 0)
        path = middle + np.array([-0.22, -0.19, 0.1, 0.22])[:, None] * (0, 0.1, 1)
        mesh.tube(cloth, path, [(0.02, 0.02), (0.16, 0.1), (0.15, 0.1), (0.06, 0.04)], sides)
    elif look.bag == "shoulder":
        middle = hips + (-0.17 * look.girth - 0.04, -0.06, 0.08)
        mesh.box(cloth, middle - (0.05, 0.16, 0.12), middle + (0.05, 0.16, 0.12), bottom=True)
        mesh.tube(cloth, [middle, neck + (-0.14, 0.02, -0.03)], (0.03, 0.015), 3)
    elif look.bag == "hand":
        mesh.box(cloth, hand + (-0.04, -0.17, -0.48), hand + (0.06, 0.17, -0.14), bottom=True)


def person(skeleton: Skeleton, look: Look, level: int) -> Mesh:
    """Whatever the skeleton, it has the same triangles in the same order."""
    mesh, sides, keep, limbs = Mesh(), (7, 4)[level], np.s_[:: level + 1], look.girth**0.7
    hips, neck = np.array([0, *skeleton.hips]), np.array([0, *skeleton.neck])
    shoulders, seat = np.multiply((0.18, 0.18) if look.woman else (0.205, 0.172), (look.girth**0.4, look.girth**0.8))
    spine = hips + np.array([-min(look.hem, 0.14) / 0.6, 0.1, 0.34, 0.62, 0.83, 0.94, 1.02])[:, None] * (neck - hips)
    waist = (shoulders - 0.04) * look.girth**0.7
    widths = [seat + 0.005, seat, waist, shoulders - 0.015, shoulders, shoulders - 0.06, 0.06]
    depths = np.array([0.13, 0.13, 0.115, 0.135, 0.115, 0.09, 0.06]) * look.girth ** np.array([1, 1, 1.4, 1, 0.6, 0, 0])
    mesh.tube(_TOP._replace(texture=look.top), spine[keep], np.column_stack([widths, depths])[keep], sides + 1)
    knees = np.array([(0, *leg[0]) for leg in skeleton.legs])
    if look.hem > 0.3 or look.legs == "skirt":
        hem = (seat + 0.03, 0.1 * look.girth + 0.55 * abs(knees[0, 1] - knees[1, 1]))
        path, top = [0.1 * hips + 0.9 * knees.mean(0), hips + (0, 0, 0.06)], (0.97 * seat, 0.125 * look.girth)
        mesh.tube(_TOP if look.hem > 0.3 else _TROUSERS, path, [hem, top], sides + 1)
    for side, (knee, ankle), arm, held in zip((1, -1), skeleton.legs, skeleton.arms, skeleton.held, strict=True):
        knee_x, ankle_x = side * (0.092 + skeleton.straddle), side * (0.088 + skeleton.straddle)
        joints = np.array([hips + (side * 0.078 * limbs, 0, 0.05), (knee_x, *knee), (ankle_x, *ankle)])
        radii = np.array([0.095, 0.086, 0.064, 0.062, 0.047]) * limbs
        _limb(mesh, joints, radii, _TROUSERS, 5 if look.legs == "trousers" else 3, sides - 1 + level)
        shoe = joints[2] + [(0, -0.07, -0.03), (0, 0.02, -0.025), (0, 0.17, -0.055)]
        mesh.tube(Material(colour=look.shoes), shoe, [(0.03, 0.04), (0.052, 0.055), (0.03, 0.018)], 5 - 2 * level)
        out = shoulders + 0.025 * limbs**3
        ends = (
            neck + (np.array(_HELD[held]) + (shoulders, 0, 0)) * (side, 1, 1)
            if held
            else [(side * out, *j) for j in arm]
        )
        joints = np.array([neck + (side * (shoulders - 0.025), 0, -0.075), *ends])
        radii = np.array([0.056, 0.055, 0.046, 0.043, 0.034]) * limbs
        _limb(mesh, joints, radii, _TOP, 2 if look.short_sleeves else 5, 5 - 2 * level)
        if level == 0:
            mesh.ellipsoid(_TOP, joints[0], (0.058 * limbs, 0.06 * limbs, 0.05), 5)
            mesh.ellipsoid(_SKIN, joints[2] + 0.18 * (joints[2] - joints[1]), (0.03, 0.042, 0.06), 4)
    _head(mesh, neck, look, sides)
    _bag(mesh, look, hips, neck, joints[2], sides)
    return mesh


def _cloth(seed: int) -> Canvas:
    """With creases. On a torso the front is in the middle."""
    canvas = Canvas((64, 64))
    creases = np.abs(canvas.noise(seed, 4, 20, 0.6))
    return canvas.shade(0.8 + 0.06 * canvas.noise(seed + 9, 5, 30, 1.5) + 0.14 * np.minimum(creases, 1))


def textures() -> dict[str, np.ndarray]:
    cloths = {name: _cloth(seed) for seed, name in enumerate(_TOPS)}
    jacket, face, hair = cloths["jacket"], Canvas((64, 64)), Canvas((32, 32))
    jacket.darken(rectangle(0.493, 0, 0.507, 1), 0.5).darken(rectangle(0, 0, 1, 0.05), 0.4)
    jacket.fill(polygon([(0.5, 0.55), (0.58, 1), (0.42, 1)]), 0xC8C6C0)
    cloths["open_jacket"].darken(rectangle(0.41, 0, 0.59, 1), 0.6).fill(rectangle(0.44, 0.05, 0.56, 1), 0xB8BCC4)
    cloths["printed_top"].fill(circle(0.5, 0.52, 0.08), 0x303034).fill(rectangle(0.4, 0.36, 0.6, 0.4), 0xC8B060)
    for place in np.arange(0.04, 1, 0.125):
        cloths["striped_top"].fill(rectangle(-1, place, 2, place + 0.05), 0xD0CEC8)
        cloths["checked_top"].darken(rectangle(-1, place, 2, place + 0.05), 0.4)
        cloths["checked_top"].darken(rectangle(place, -1, place + 0.04, 2), 0.4)
    for side in (-1, 1):
        jacket.darken(stroke([(0.5 + side * 0.08, 0.28), (0.5 + side * 0.14, 0.16)], 0.02), 0.4)
        for top in cloths.values():
            top.darken(rectangle(0.46 + side * 0.25, 0, 0.54 + side * 0.25, 0.7), 0.25, 0.03)
        eye = 0.5 + side * 0.065
        face.darken(circle(eye, 0.52, 0.04), 0.3, 0.012).darken(circle(eye, 0.515, 0.018), 0.75)
        face.darken(stroke([(0.5 + side * 0.035, 0.575), (0.5 + side * 0.1, 0.575)], 0.018), 0.6)
    face.darken(rectangle(0.48, 0.39, 0.52, 0.41), 0.35).fill(rectangle(0.45, 0.305, 0.55, 0.33), 0xA86460, 255)
    face.darken(rectangle(-1, -1, 2, 0.18), 0.25, 0.04)
    hair.shade(0.84 + 0.08 * hair.noise(3, 1, 8, 4))
    return {name: canvas.pixels for name, canvas in (cloths | {"face": face, "hair": hair}).items()}
