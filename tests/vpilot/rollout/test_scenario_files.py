"""Scenario files: what they mean, and how a mistake is reported."""

import contextlib
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vpilot_sim.maps
from deepgtav.errors import VpilotError
from vpilot.config.presets import find_preset
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.rollout.scenarios.parameters import drawn, evaluate, read_option

TEXT = """\
parameters:
  speed: 8..20
  paint: [red, white]
car: {speed: $speed}
actors:
  walker:
    model: man
    colour: $paint
    position: [3, 2 * $speed + 1]
    speed: 1.5
    when: {distance: 20}
pass:
  gap: 0.5
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "case.yaml").write_bytes(text.encode(encoding))
    return load_scenario(tmp_path / "case.yaml")


def test_parameters_fill_in_values_and_sums(tmp_path):
    scenario = load(tmp_path, TEXT)
    assert scenario.default() == {"speed": 14, "paint": "red"}
    case = scenario.case({"speed": 10, "paint": "#0000ff"})
    assert (case.car.speed, case.actors["walker"].position, case.actors["walker"].colour) == (10, (3, 21), (0, 0, 255))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (str, "utf-16"),
        (str.upper, "utf-8"),
        (str.title, "utf-8"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, change, encoding):
    clean, saved = load(tmp_path, TEXT), load(tmp_path, change(TEXT), encoding)
    assert saved.case(saved.default()) == clean.case(clean.default())


@pytest.mark.parametrize(
    ("right", "wrong", "line", "told"),
    [
        ("8..20", "20..8", 2, "a rising range"),
        ("8..20", "-2..20", 4, "(when speed is -2)"),
        ("[red, white]", "[red, whyte]", 8, "did you mean 'white'?"),
        ("[red, white]", "{red: 1}", 3, "parameters.paint"),
        ("{speed: $speed}", "{speed: $sped}", 4, "did you mean 'speed'?"),
        ("{speed: $speed}", "{speed: yes}", 4, "expected a number"),
        ("model: man", "model: mann", 7, "did you mean 'man'?"),
        ("    model: man\n", "", 6, "model lacks a value"),
        ("colour:", "color:", 8, "did you mean 'colour'?"),
        ("2 * $speed", "2 * $paint", 9, "cannot work out"),
        ("2 * $speed", "2 ** $speed", 9, "cannot work out"),
        ("2 * $speed", "1 / ($speed - 8)", 9, "cannot work out"),
        ("2 * $speed", "$speed.__class__", 9, "cannot work out"),
        ("[3, ", "[3,5, ", 9, "two numbers"),
        ("speed: 1.5", "speed: .nan", 10, "finite"),
        ("speed: 1.5", "path: [[0, 0]]", 10, "needs a speed"),
        ("speed: 1.5", "trailer: true", 10, "a man cannot pull one"),
        ("{distance: 20}", "{}", 11, "expected one of time"),
        ("{distance: 20}", "{distance: 20, to: van}", 11, "no actor 'van'"),
        ("  gap: 0.5", "\tgap: 0.5", 13, "no tabs"),
        ("walker:", "car:", 6, "the car under test"),
        ("pass:", "hazard: walkr\npass:", 12, "did you mean 'walker'?"),
        ("pass:", "weather: DRIZZLE\npass:", 12, "'DRIZZLE' is unknown"),
        ("pass:", "time: 25:00\npass:", 12, "HH:MM"),
        ("pass:", "map: nowhere.osm\npass:", 12, "there is no file"),
        ("pass:", "map: twon\npass:", 12, "expected track"),
        ("pass:", "version: 2\npass:", 12, "upgrade"),
    ],
)
def test_a_mistake_is_reported_with_its_line(tmp_path, right, wrong, line, told):
    with pytest.raises(VpilotError) as error:
        load(tmp_path, TEXT.replace(right, wrong))
    assert f"case.yaml, line {line}: " in str(error.value)
    assert told in str(error.value)
    assert "\n" not in str(error.value)


def test_a_dict_may_state_its_version_too():
    keys = {"actors": {"cone": {"model": "cone", "position": [0, 9]}}}
    assert load_scenario({"version": 1, **keys}) == load_scenario(keys)
    with pytest.raises(VpilotError, match="scenario: version: this vpilot reads version 1, got 2; upgrade it"):
        load_scenario({"version": 2, "unheard_of": 1, **keys})


def test_an_alias_bomb_is_refused(tmp_path):
    levels = "".join(f"l{n}: &l{n} [{f'*l{n - 1}, ' * 9}]\n" for n in range(1, 12))
    with pytest.raises(VpilotError, match="more than 100000 values"):
        load(tmp_path, f"l0: &l0 [1]\n{levels}{TEXT}")


def test_a_map_file_is_looked_for_beside_the_scenario(tmp_path):
    shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "track.vmap", tmp_path / "mine.vmap")
    assert load(tmp_path, f"map: mine.vmap\n{TEXT}").maps() == [str(tmp_path / "mine.vmap")]


def test_set_takes_values_lists_ranges_and_conditions(tmp_path):
    options = dict(map(read_option, ["Speed=9.5..11", "weather=clear, RAIN", "time=7:30"]))
    scenario = load(tmp_path, TEXT).changed(options)
    assert [parameter.grid(4) for parameter in scenario.parameters.values()] == [
        [9.5, 10, 10.5, 11],
        ["red", "white"],
        ["clear", "RAIN"],
        ["7:30"],
    ]
    assert scenario.case(scenario.default()).time == (7, 30)
    with pytest.raises(VpilotError, match="no parameter 'sped'; did you mean 'speed'"):
        scenario.changed({"sped": 3})


def test_fixing_one_parameter_leaves_the_others_draws(tmp_path):
    scenario = load(tmp_path, TEXT)
    fixed = scenario.changed({"paint": "white"})
    speeds = [[drawn(own.parameters, 1, run)["speed"] for run in range(50)] for own in (scenario, fixed)]
    assert speeds[0] == speeds[1]
    assert 8 <= min(speeds[0]) < 10 < 18 < max(speeds[0]) <= 20


@given(st.text("$ab019.+-*/() e_", max_size=30))
def test_any_sum_has_a_value_or_is_refused(text):
    with contextlib.suppress(ValueError):
        assert isinstance(evaluate(text, {"a": 2, "b": "word"}), float | int | str)


WORDS = [
    "null",
    "[]",
    "{}",
    "[[]]",
    "{a: 1}",
    "{1: 1}",
    "-1",
    "1e999",
    "9" * 400,
    "yes",
    "$",
    "$speed",
    "2020-01-01",
    "é",
]
WORDS += ["1..", "..", "~x/a.osm", '"\\0.osm"', "!!binary aa==", "[1, [2]]", "truck", "car", "[car, car]", "*a", "''"]


@settings(max_examples=300)
@given(st.sampled_from(["truck-crossing", "stopped-car"]), st.data())
def test_any_damaged_file_loads_or_is_refused_in_one_line(tmp_path_factory, name, data):
    lines = find_preset("scenario", name).read_text().splitlines()
    lines += ["map: track", "weather: CLEAR", "time: 12:00", "seed: 1", "rate: 10", "hazard:", "traffic: 0"]
    for _ in range(data.draw(st.integers(1, 2))):
        number, word = data.draw(st.integers(0, len(lines) - 1)), data.draw(st.sampled_from(WORDS))
        key, _, value = lines[number].partition(":")
        indent = key[: len(key) - len(key.lstrip())]
        lines[number] = data.draw(st.sampled_from([f"{key}: {word}", f"{indent}{word}:{value}", ""]))
    try:
        load(tmp_path_factory.getbasetemp(), "\n".join(lines))
    except VpilotError as error:
        assert "\n" not in str(error)
        assert "case.yaml" in str(error)


def test_a_narrow_range_keeps_its_digits_and_seeds_are_whole(tmp_path):
    scenario = load(tmp_path, TEXT).changed({"speed": "1.0001..1.0002", "seed": "0..3"})
    assert scenario.parameters["speed"].grid(3) == [1.0001, 1.00015, 1.0002]
    assert scenario.parameters["seed"].grid(9) == [0, 1, 2, 3]
