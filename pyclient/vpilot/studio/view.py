"""A sample of the live view as the page shows it, with a model's opinion of it."""

from collections.abc import Collection

from deepgtav.labels import Labels, Plan
from deepgtav.sample import Sample
from vpilot.datasets.columns import scalars
from vpilot.rollout.policy import Action
from vpilot.studio.comparison import LiveModel, side_by_side
from vpilot.studio.poses import car_pose, traffic_poses
from vpilot.studio.replies import encoded
from vpilot.viz import overlays
from vpilot.viz.layers import draw_layer, is_camera_view

View = dict[str, object]


def sample_view(
    sample: Sample,
    layer: str,
    overlay: Collection[str],
    true_steering: float | None,
    model: LiveModel | None,
    action: Action | None,
) -> View:
    """`action` is the model's latest."""
    layer = layer if (layer, sample.camera) in sample.buffers else "rgb"
    labels, picture = sample.labels, draw_layer(sample, layer)
    fits = is_camera_view(sample, layer) and bool(labels.get("cameras"))
    view: View = {
        "picture": None if picture is None else encoded(picture),
        "layer": layer,
        "overlays": ["boxes", "cuboids", "paths"] if fits else [],
        "labels": scalars(labels),
        "objects": overlays.object_shapes(labels, overlay if fits else ()),
        "paths": [],
        "car": car_pose(labels),
        "traffic": traffic_poses(labels),
    }
    if fits and true_steering is not None and ("paths" in overlay or action):
        view["paths"] = overlays.steered_path(labels, true_steering, "ego")
    if model is None or sample.rgb is None:
        return view
    if model.runner and action and (plan := model.runner.plan):
        picture, start = None, model.decided_on
        shown = _plan_view(labels, start, action.steering, plan, true_steering)
        if fits and (expert := start.get("expert")):
            view["paths"] = [{**path, "kind": "ego"} for path in overlays.planned_path(labels, start, expert["path"])]
    else:
        figures, picture = model.perceive(sample)
        if action or "steering" in figures:
            figures["steering"] = action.steering if action else figures["steering"][0], true_steering
        paths = overlays.steered_path(labels, action.steering, "model") if action else []
        shown = {"paths": paths, "rows": side_by_side(figures)}
    picture = sample.rgb if picture is None and layer != "rgb" else picture
    return view | {"model": {"picture": None if picture is None else encoded(picture), **shown}}


def _plan_view(labels: Labels, start: Labels, steering: float, plan: Plan, true_steering: float | None) -> View:
    """A driver's path and target speed, beside the expert's where the world has one."""
    expert = start.get("expert")
    figures = {
        "steering": (steering, expert["steering"] if expert else true_steering),
        "target_speed": (plan["speed"], expert["speed"] if expert else None),
    }
    return {"paths": overlays.planned_path(labels, start, plan["path"]), "rows": side_by_side(figures)}
