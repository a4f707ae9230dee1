import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpilot_sim.maps import tags
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.osm_lanes import read_lanes
from vpilot_sim.maps.osm_speeds import speed_limits


def way(text):
    return {"highway": "secondary"} | dict(tag.replace("~", " ").split("=") for tag in text.split())


def lanes(own, left_hand=False):
    """Forward and backward: c is a lane for cars and x a closed one, from the far side to the kerb."""
    both = read_lanes(own, left_hand, ImportLog())
    return ["x" * one.closed_far + "c" * one.lanes + "x" * one.closed_near for one in map(both.get, DIRECTIONS)]


DIRECTIONS = ["forward", "backward"]


@pytest.mark.parametrize(
    ("text", "forward", "backward"),
    [
        ("", "c", "c"),
        ("lanes=1", "c", "c"),
        ("lanes=4", "cc", "cc"),
        ("lanes=3 lanes:forward=1", "c", "cc"),
        ("lanes=3 lanes:forward=1 lanes:both_ways=1", "c", "c"),
        ("lanes=5 lanes:both_ways=1", "cc", "cc"),
        ("lanes=6 lanes:backward=3 lanes:both_ways=1", "cc", "ccc"),
        ("lanes=3 turn:lanes:backward=left|through", "c", "cc"),
        ("lanes=2 lanes:forward=0", "", "cc"),
        ("lanes=4;2", "cc", "cc"),
        ("oneway=yes lanes:forward=3", "ccc", ""),
        ("oneway=-1 lanes=2", "", "cc"),
        ("oneway=reversible lanes=2", "cc", ""),
        ("oneway=alternating lanes=1", "c", "c"),
        ("oneway:motor_vehicle=yes", "c", ""),
        ("motor_vehicle:forward=no lanes=2", "x", "c"),
        ("junction=roundabout", "c", ""),
        ("highway=motorway", "cc", ""),
        ("highway=motorway oneway=no lanes=4", "cc", "cc"),
        ("oneway=yes lanes=3 oneway:bus=no", "cc", "x"),
        ("oneway=yes lanes=1 oneway:psv=no", "c", ""),
        ("oneway=yes lanes=2 busway=opposite_lane", "c", "x"),
        ("oneway=yes lanes=3 lanes:psv:backward=1", "cc", "x"),
        ("oneway=yes lanes=3 lanes:backward=1 lanes:bus=1 oneway:bus=no", "cc", "x"),
        ("oneway=yes lanes=4 lanes:bus=2 oneway:bus=no", "ccx", "x"),
        ("oneway=yes lanes=3 oneway:bus=no bus:lanes=designated||", "cc", "x"),
        ("oneway=yes lanes=4 oneway:bus=no busway:left=lane busway:right=lane", "ccx", "x"),
        ("oneway=-1 lanes=3 lanes:bus:forward=1", "x", "cc"),
        ("lanes=3 lanes:forward=2 lanes:backward=1 lanes:bus:backward=1", "cc", "x"),
        ("lanes=2 lanes:psv:backward=1", "c", "x"),
        ("lanes=3 lanes:bus:forward=1", "cx", "c"),
        ("lanes=4 lanes:psv=2", "cx", "cx"),
        ("lanes=3 lanes:backward=2 lanes:psv=1", "c", "cx"),
        ("lanes=3 busway:left=lane", "c", "cx"),
        ("lanes=2 busway=lane", "cx", "cx"),
        ("oneway=yes lanes:bus=1", "cx", ""),
        ("oneway=yes lanes=1 lanes:bus=1", "c", ""),
        ("oneway=yes lanes=3 psv:lanes=||designated", "ccx", ""),
        ("oneway=yes lanes=2 bus:lanes=|designated motor_vehicle:lanes=yes|yes", "cc", ""),
        ("oneway=yes lanes=3 access:lanes=no|yes|yes", "xcc", ""),
        ("oneway=yes lanes=2 vehicle:lanes=yes|no|yes bicycle:lanes=no|designated|yes", "cc", ""),
        ("oneway=yes lanes=30", "cccccccc", ""),
    ],
)
def test_lanes_as_mappers_count_them(text, forward, backward):
    assert lanes(way(text)) == [forward, backward]


def test_where_traffic_keeps_left_so_does_the_kerb():
    assert lanes(way("oneway=yes lanes=3 bus:lanes=designated||"), left_hand=True) == ["ccx", ""]
    assert lanes(way("lanes=3 busway:left=lane"), left_hand=True) == ["cx", "c"]


@pytest.mark.parametrize(
    ("text", "turns"),
    [
        ("lanes=2 turn:lanes=left|", "left|"),
        ("lanes=3 turn:lanes=left|through|right bus:lanes=|designated|", "left|right"),
        ("lanes=3 turn:lanes=left|through;right|through lanes:bus=1", "left|through;right"),
        ("lanes=2 turn:lanes=through|through|right bicycle:lanes=yes|designated|yes", "through|right"),
        ("lanes=2 turn:lanes=left|through|right", ""),
    ],
)
def test_turn_lanes_are_those_of_the_cars_lanes(text, turns):
    assert read_lanes(way(f"oneway=yes {text}"), False, ImportLog())["forward"].turns == turns


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        *((f"maxspeed={value}", limit) for value, limit in (("50", 50), ("20~MPH", 32.2), ("70~km/h", 70))),
        *((f"maxspeed={value}", limit) for value, limit in (("10~knots", 18.5), ("30;50", 30), ("7,5", 7.5))),
        *((f"maxspeed={value}", limit) for value, limit in (("none", 130), ("walk", 10), ("signals", 80), ("0", 80))),
        ("maxspeed=DE:rural", 100),
        ("maxspeed=RU:urban", 60),
        ("maxspeed=GB:zone20", 32.2),
        ("maxspeed=DE:zone:30", 30),
        ("maxspeed=UK:nsl_dual", 112.7),
        ("maxspeed=BE-BRU:urban", 30),
        ("maxspeed=BE-VLG:rural", 70),
        ("maxspeed=XX:rural", 90),
        ("maxspeed:type=GB:nsl_single", 96.6),
        ("maxspeed:type=GB-WLS:nsl_restricted", 32.2),
        ("source:maxspeed=AT:rural", 100),
        ("source:maxspeed=survey~2019", 80),
        ("zone:maxspeed=FR:30", 30),
        ("zone:traffic=DE:urban", 50),
        ("maxspeed=70 source:maxspeed=DE:rural", 70),
        ("maxspeed=signals maxspeed:type=CH:motorway", 120),
        ("maxspeed=70 maxspeed:forward=40 maxspeed:backward=90", 40),
        ("maxspeed:lanes=100|60", 100),
    ],
)
def test_speed_limits_as_mappers_write_them(text, limit):
    assert speed_limits(way(text), ["forward"], False, ImportLog()) == [pytest.approx(limit, abs=0.06)]


@pytest.mark.parametrize(
    ("text", "layer", "tunnel"),
    [
        ("layer=-1", -1, False),
        ("location=underground", -1, True),
        ("tunnel=yes layer=\u22122", -2, True),
        ("tunnel=building_passage", 0, False),
        ("bridge=viaduct layer=2;3", 2, False),
    ],
)
def test_a_road_is_in_a_tunnel_only_if_a_tag_says_so(text, layer, tunnel):
    assert (tags.layer(way(text)), tags.is_tunnel(way(text))) == (layer, tunnel)


@pytest.mark.parametrize(
    ("text", "stands"),
    [
        ("layer=-1", True),
        ("layer=-1 parking=underground", False),
        ("parking=underground building:levels=4", True),
        ("building:levels=0 building:levels:underground=2", False),
    ],
)
def test_a_building_is_underground_only_if_a_tag_says_so(text, stands):
    assert (tags.why_not_built(way(f"building=yes {text}")) is None) == stands


_COUNTS = [f"lanes{mode}{side}" for mode in ("", ":bus") for side in ("", ":forward", ":backward", ":both_ways")]
_LISTS = [f"{key}:lanes{side}" for key in ("turn", "bus", "access", "bicycle") for side in ("", ":forward")]
_WORDS = st.sampled_from(["", "yes", "no", "-1", "designated", "left", "lane", "opposite_lane", "DE:zone", "0", "35"])
_TAGS = st.fixed_dictionaries(
    {"highway": st.sampled_from(["motorway", "residential"])},
    optional={key: st.integers(0, 9).map(str) | _WORDS for key in _COUNTS}
    | {key: st.lists(_WORDS, min_size=1, max_size=4).map("|".join) for key in (*_LISTS, "maxspeed")}
    | dict.fromkeys(("oneway", "oneway:bus", "busway", "busway:left", "maxspeed:type"), _WORDS),
)


@given(_TAGS, st.booleans())
def test_any_tags_give_a_road_that_can_be_driven(own, left_hand):
    log = ImportLog()
    both = read_lanes(own, left_hand, log).values()
    assert 1 <= sum(one.lanes for one in both) <= 12
    assert all(min(one.lanes, one.closed_near, one.closed_far) >= 0 for one in both)
    assert all(one.turns.count("|") == one.lanes - 1 for one in both if one.turns)
    assert min(speed_limits(own, DIRECTIONS, True, log)) > 0
    assert all(note.number > 0 for note in log.notes())


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 1), st.integers(0, 1), st.sampled_from(_COUNTS[:3]))
def test_a_count_that_is_not_mapped_follows_from_the_others(forward, backward, shared, bus, missing):
    counts = [forward + bus + backward + shared, forward + bus, backward, shared, 0, bus]
    own = {key: str(count) for key, count in zip(_COUNTS, counts, strict=False) if key != missing}
    assert lanes(way("") | own) == ["c" * forward + "x" * bus, "c" * backward]
