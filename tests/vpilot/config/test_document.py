import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from vpilot.config.document import Document
from vpilot.config.presets import load_preset, preset_names
from vpilot.config.rigs import Rig
from vpilot.dagger.recipe import Recipe
from vpilot.recording import RecordSettings
from vpilot.rollout.routes.settings import RouteSet
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.sensors.effects import Effects

MODELS = {"record": RecordSettings, "routes": RouteSet, "dagger": Recipe, "rigs": Rig, "effects": Effects}
ROUTE = "routes:\n  - start: [0, 0]\n    destination: [9, 9]\n    "
VAN = "actors:\n  van:\n    model: van\n    position: [0, 30]\n    "


def load(kind, source):
    if kind in MODELS:
        return load_preset(kind, source, MODELS[kind])
    scenario = load_scenario(source, kind)
    return scenario.case(scenario.default())


@pytest.fixture
def read(tmp_path):
    def read(kind, text):
        (tmp_path / "my.yaml").write_text(text)
        return load(kind, tmp_path / "my.yaml")

    return read


@pytest.mark.parametrize(
    ("kind", "text", "pick", "value", "warning"),
    [
        (
            "record",
            "hours: 21.30",
            lambda got: got.hours,
            (21.3, 21.3),
            "which is 21:18; for the time of day, write 21:30",
        ),
        ("dagger", "stages:\n- expert: 5\n  hours: [6.45, 9]", lambda got: got.stages[0].hours, (6.45, 9), "is 6:27"),
        ("record", "seed: 1\nlabels:", lambda got: got.labels, (), "line 2: labels: it has no value"),
        ("record", "", lambda got: got.frames, 2000, "is empty"),
        ("effects", "# noise: 2\n", lambda got: got, Effects(), "is empty"),
        ("record", "noise: on", lambda got: got.noise, 1, "on is read as the number 1"),
        ("record", "traffic: yes", lambda got: got.traffic, (1, 1), "yes is read as the number 1"),
        ("rigs", "cameras:\n- rotation: [0, 0, -045]", lambda got: got.cameras[0].rotation[2], -37, "octal"),
        ("rigs", "cameras:\n- position: [0,5, 1]", lambda got: got.cameras[0].position, (0, 5, 1), "as 3 numbers"),
        ("routes", ROUTE + "name: 1.10", lambda got: got.routes[0].name, "1.1", "1.10 is read as '1.1'"),
        ("routes", ROUTE + "name: lap #2", lambda got: got.routes[0].name, "lap", "without #2"),
        ("scenario", VAN + "colour: #ff0000", lambda got: got.actors["van"].colour, None, "line 5: .*#ff0000 is not"),
        ("scenario", VAN + "when:\nseed: 1", lambda got: got.actors["van"].when, None, "line 5: actors.van.when"),
        ("hazard", "seed: 2.000\n" + VAN, lambda got: got.seed, 2, "2.000 is read as 2"),
        ("record", "<<: {seed: 3}\n<<: {rate: 5}", lambda got: (got.seed, got.rate), (0, 5), "<< is given twice"),
    ],
)
def test_a_released_reading_stays_and_is_warned_of_once(read, caplog, kind, text, pick, value, warning):
    assert pick(read(kind, text)) == pick(read(kind, text)) == value
    (message,) = caplog.messages
    assert re.search(warning, message)


@pytest.mark.parametrize(
    ("kind", "text", "pick", "value"),
    [
        ("record", "hours: [21:30, 5.5]  #night", lambda got: got.hours, (21.5, 5.5)),
        ("record", "hours: [7.00, 18.75]", lambda got: got.hours, (7, 18.75)),
        ("record", "labels: []\nscenario: null", lambda got: got.labels, ()),
        ("record", "seed: 010\nlocation: [-07,045]", lambda got: (got.seed, got.location), (10, (-7, 45))),
        ("record", "<<: [{seed: 3}, {seed: 4, rate: 5}]", lambda got: (got.seed, got.rate), (3, 5)),
        ("routes", ROUTE + "name: 12\n    time: 21:30", lambda got: got.routes[0].time, (21, 30)),
        ("scenario", VAN + "colour: '#ff0000'", lambda got: got.actors["van"].colour, (255, 0, 0)),
        ("scenario", VAN + "visible: no", lambda got: got.actors["van"].visible, False),
    ],
)
def test_what_is_plain_is_read_in_silence(read, caplog, kind, text, pick, value):
    assert (pick(read(kind, text)), caplog.messages) == (value, [])


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("scenario", "actors:\n  van: {model: van, colour: #00ff00}\nseed: 1", "line 2: #00ff00 is not read"),
        ("scenario", "parameters:\n  paint: [#00ff00, red]\n" + VAN, "line 2: #00ff00 is not read"),
        ("scenario", "time: 21.30\n" + VAN, "line 1: time: expected HH:MM"),
        ("routes", ROUTE + "name: no", "line 4: .*put it in quotes"),
        ("record", "frames:", "line 1: frames: .*it has no value"),
        ("record", 'maps: "maps\\new.osm"', "line 1: a backslash"),
        ("record", 'maps: "C:\\Users\\my.osm"', "line 1: a backslash"),
        ("record", "seed: 1\n---\nseed: 2", "line 2: a second document"),
    ],
)
def test_a_trap_that_cannot_be_read_is_named(read, kind, text, cause):
    with pytest.raises(VpilotError, match=cause):
        read(kind, text)


@pytest.mark.parametrize("kind", [*MODELS, "scenario", "hazard"])
def test_no_shipped_file_is_in_doubt(caplog, kind):
    assert [load(kind, name) for name in preset_names(kind)]
    assert caplog.messages == []


_SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("ab#:.019 -_no", max_size=6)
_KEYS = st.text("abno", min_size=1, max_size=3)
_VALUES = st.recursive(_SCALARS, lambda inner: st.lists(inner) | st.dictionaries(_KEYS, inner), max_leaves=8)


@given(st.dictionaries(_KEYS, _VALUES, max_size=3), st.booleans())
def test_what_a_program_wrote_is_read_back(tmp_path_factory, values, flow):
    path = tmp_path_factory.getbasetemp() / "written.yaml"
    path.write_text(yaml.safe_dump(values, default_flow_style=flow))
    assert Document(path, ()).values == values
