import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from tests.vpilot.datasets import made_up
from vpilot import open_dataset


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    return open_dataset(made_up.write(tmp_path_factory.mktemp("where")))


@pytest.mark.parametrize(
    ("condition", "numbers"),
    [
        ("weather = 'RAIN' and speed > 15", range(16, 20)),
        ('WEATHER == "rain" AND Speed > 15', range(16, 20)),
        ("weather = ‘RAIN’ and speed > 15", range(16, 20)),  # noqa: RUF001
        ("weather in ('CLEAR', 'FOGGY') and step = 0", [0, 20]),
        ("hour between 9 and 9", range(10, 20)),
        ("collision", [19]),
        ("abs(steering) < 0.01", [4, 14, 24]),
        ("ego.position.y >= 9 and not collision", [9, 29]),
        ("count.pedestrian > 0 and count.bus = 0 and lane.onRoad", range(30)),
        ("step / 2 = 0.5", [1, 11, 21]),
        ("count.van > 0", []),
        ("weather = 'x''; drop table labels; --'", []),
    ],
)
def test_conditions(dataset, condition, numbers):
    assert dataset.where(condition).numbers.tolist() == list(numbers)


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("sped > 10", "did you mean 'speed'"),
        ("weather = RAIN", "text goes in quotes"),
        ("weather = rain", "text goes in quotes"),
        ("speed >", "cannot read the condition"),
        ("speed > 1,5", "cannot read the condition"),
        ("speed > '10'", "speed is a number"),
        ("speed > 1; drop table labels", "cannot read the condition"),
        ("speed in (select id from places)", "no label is called 'select'"),
        ("speed > 1) or (1", "brackets"),
        ("'weather = RAIN'", "names no label"),
        ("speed > 1 and " * 200, "at most 2000 characters"),
    ],
)
def test_mistakes_are_named(dataset, condition, cause):
    with pytest.raises(VpilotError, match=cause):
        dataset.where(condition)


WORDS = ("speed", "weather", "'a'", "1", "(", ")", ",", "-", "-", "*", "/", "=", "and", "in", "max", "like", ";", "\0")


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=8), st.sampled_from(["", " "]))
def test_no_condition_crashes_or_writes(dataset, words, space):
    before = (dataset.path / "index.sqlite").read_bytes()
    with contextlib.suppress(VpilotError):
        assert set(dataset.where(space.join(words)).numbers) <= set(range(30))
    assert (dataset.path / "index.sqlite").read_bytes() == before
