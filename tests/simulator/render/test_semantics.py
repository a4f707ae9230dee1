import numpy as np
import pytest

from deepgtav.buffers import TYPE_SEMANTICS, Semantic, Stencil
from deepgtav.labels import objects
from tests.simulator.render.scenes import body, camera, make_snapshot, town_renderer
from tests.vpilot.sensors.drives import TOWN, drive
from vpilot_sim.scenery.records import EGO_STENCIL

S = Semantic
OF_STENCIL = {
    Stencil.SKY: {S.SKY},
    Stencil.VEGETATION: {S.VEGETATION},
    Stencil.PERSON: {S.PERSON, S.RIDER, S.ANIMAL},
    Stencil.VEHICLE: {S.CAR, S.TRUCK, S.BUS, S.TRAIN, S.TRAILER, S.MOTORCYCLE, S.BICYCLE},
    EGO_STENCIL: {S.EGO_VEHICLE},
}


def test_the_first_classes_are_cityscapes_train_ids():
    names = "road sidewalk building wall fence pole traffic_light traffic_sign vegetation terrain sky person rider"
    names += " car truck bus train motorcycle bicycle lane_marking"
    assert [S(number).name.lower() for number in range(20)] == names.split()


@pytest.mark.parametrize("name", ["town", "highway", "country"])
def test_classes_agree_with_the_stencil_and_the_instances_in_every_camera(name):
    rig = ({}, {"name": "above", "position": [0, -9, 7], "rotation": [-20, 0, 10], "size": [203, 151]})
    seen = set()
    for sample in drive(("semantic", "stencil", "instances"), 60, TOWN | {"map": name}, cameras=rig)[::12]:
        types = {obj["id"]: obj["type"] for obj in objects(sample.labels)}
        for view in ("front", "above"):
            semantic, stencil, ids = (sample.buffer(buffer, view) for buffer in ("semantic", "stencil", "instances"))
            seen |= set(semantic.ravel().tolist())
            parked_bicycle = (semantic == S.BICYCLE) & (stencil == Stencil.BACKGROUND)  # which is scenery
            assert not ids[parked_bicycle].any()
            semantic = np.where(parked_bicycle, S.STREET_FURNITURE, semantic)
            for kind, classes in OF_STENCIL.items():
                np.testing.assert_array_equal(stencil == kind, np.isin(semantic, [*classes]), str(kind))
            for number in np.unique(ids[ids != 0]).tolist():
                assert set(semantic[ids == number].tolist()) - {S.RIDER} <= {TYPE_SEMANTICS[types[number]]}
            labelled = {*TYPE_SEMANTICS.values(), S.RIDER} - {S.TRAFFIC_SIGN}  # Some signs are scenery.
            assert ids[np.isin(semantic, [*labelled])].all()
    assert {S.ROAD, S.LANE_MARKING, S.SKY, S.CAR, S.EGO_VEHICLE, S.VEGETATION} <= seen <= set(S) - {S.UNKNOWN}


def test_a_rider_is_told_from_the_bicycle():
    buffers = town_renderer().render(make_snapshot(body(5, "bicycle", 6, turn=90)), camera(), ("semantic", "instances"))
    rider, bicycle = (np.nonzero(buffers["semantic"] == kind)[0] for kind in (S.RIDER, S.BICYCLE))
    assert len(rider) + len(bicycle) == (buffers["instances"] == 5).sum() and rider.mean() < bicycle.mean()


def test_markings_are_where_the_picture_shows_paint():
    view = camera((400, 400), ahead=15, height=9, tilt=(-90, 0))
    buffers = town_renderer().render(make_snapshot(weather="OVERCAST"), view, ("rgb", "semantic"))
    red, semantic = buffers["rgb"][..., 0], buffers["semantic"]
    road, paint = red[semantic == S.ROAD], red[semantic == S.LANE_MARKING]
    between = (np.median(road) + np.median(paint)) / 2
    assert len(paint) > 500 and (paint > between).mean() > 0.9 and (road > between).mean() < 0.01
