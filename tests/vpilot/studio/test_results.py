"""Folders of results, through the studio's routes."""

import json
import math
import shutil
import weakref
from pathlib import Path

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpilot_sim.maps
from tests.vpilot.datasets import made_up
from tests.vpilot.studio.scored import ROUTES, edit_run, journal, rewrite, scored, swept, swerved
from vpilot.link import connect
from vpilot.sensors.effects import Effects
from vpilot.studio.folders import sort_folders
from vpilot.studio.replies import encoded
from vpilot.studio.results.folder import ResultFolder
from vpilot.studio.results.playback import Playback
from vpilot.studio.results.replays import Replays

FIXTURES = Path(__file__).parents[1] / "evaluation"
LONG, TOWN = 1, 2


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "swerver"
    return folder, swerved(folder, Effects(noise=1.0))


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original[0], tmp_path / "swerver"))


@pytest.fixture
def results(studio, monkeypatch):
    """Opens folders, and gives a function that asks about the first."""
    monkeypatch.setattr(Replays, "prepare", lambda *_: None)

    def start(*folders):
        address = studio(*folders)

        def ask(path, status=200, **query):
            reply = httpx.get(f"{address}api/results{path and '/0/'}{path}", params=query, trust_env=False, timeout=240)
            assert reply.status_code == status, reply.text
            return reply.json()

        return ask

    return start


def test_the_table_holds_what_the_score_found(results, folder):
    table, (_, *runs) = results(folder)("runs"), journal(folder)
    assert (table["kind"], table["runs"], table["expected"], table["problems"]) == ("score", 3, 3, [])
    assert [(row["name"], row["passed"]) for row in table["rows"]] == [
        ("short", True),
        ("long", False),
        ("town", False),
    ]
    assert [row["events"] for row in table["rows"]] == [run["events"] for run in runs]
    assert table["totals"][0]["text"] == f"{sum(run['driving_score'] for run in runs) / 3:.1f}"


def test_any_moment_shows_exactly_what_the_driver_saw(results, folder, original):
    """In any order, before and after the crashes that move the car, and with the camera's noise."""
    ask, seen = results(folder), original[1][TOWN]
    crashes = [round(10 * e["seconds"]) for e in journal(folder)[1 + TOWN]["events"] if e["kind"].startswith("hit")]
    assert crashes
    for step in (len(seen) - 1, 0, crashes[0] + 1, 40, 41, crashes[0] - 1, 1):
        ask(f"runs/{LONG}/moment", seconds=step / 10)  # which shares the world
        moment = ask(f"runs/{TOWN}/moment", seconds=step / 10)
        pictures = {view["name"]: view["picture"] for view in moment["seen"]}
        assert pictures == {"front": encoded(seen[step]["rgb"]), "left": encoded(seen[step]["rgb_left"])}, step
    assert ask(f"runs/{TOWN}/moment", seconds=crashes[0] / 10)["surroundings"][-1].startswith("collision")


def test_the_traffic_all_around_the_car_is_on_the_map(results, folder):
    moment = results(folder)(f"runs/{TOWN}/moment", seconds=1)
    x, y, heading = moment["car"]
    ahead = [(complex(*other[:2]) - complex(x, y)) / 1j ** (1 + heading / 90) for other in moment["traffic"]]
    assert min(place.real for place in ahead) < -10 and max(place.real for place in ahead) > 10


def test_a_run_has_its_speed_and_controls_beside_the_experts(results, folder, original):
    run, seen = results(folder)(f"runs/{LONG}"), original[1][LONG]
    series = run["series"]
    assert (run["difference"], run["note"], run["rate"]) == (None, None, 10)
    assert series["speed"][:60] == pytest.approx([float(step["speed"][0]) for step in seen[:60]], abs=0.001)
    assert series["steering"][49:51] == [0, 0.05] and set(series["planned_speed"][:-1]) == {7.5}
    assert series["expert_speed"][0] == 10 and series["expert_steering"][58] < -0.05  # back to the left
    assert math.dist(run["plan"][0], ROUTES[LONG]["start"]) < 1 and run["line"][0] == ROUTES[LONG]["start"]
    assert run["line"][12] == pytest.approx([series["x"][60], series["y"][60]], abs=0.06)


def test_the_autopilot_is_replayed_too(results, tmp_path):
    ask = results(scored(tmp_path / "auto", "autopilot", ROUTES[:1]))
    assert ask("runs/0")["note"] is None and ask("runs/0/moment", seconds=1e6)["blind"]


def test_it_says_from_when_a_run_is_not_reproduced(results, folder):
    def steer_otherwise(stored):
        stored["actions"][30:50] = [[-0.2, 0.5]] * 20

    edit_run(folder, LONG, steer_otherwise)
    header, *runs = journal(folder)
    header["inputs"]["the simulator"] = "another"
    runs[TOWN]["events"].insert(0, {"kind": "red_light", "seconds": 0.7, "x": 70.0, "y": 63.0})
    rewrite(folder, [header, *runs])
    ask = results(folder)
    assert ask(f"runs/{LONG}")["difference"] == 3.0
    assert "no longer reproduces this run from 3.0 s on: it was driven with another" in ask(f"runs/{LONG}")["note"]
    assert ask(f"runs/{TOWN}")["difference"] == 0.7
    assert ask("runs/0")["difference"] is None and "pictures and the traffic may differ" in ask("runs/0")["note"]


def test_a_sweep_has_its_parameters_and_the_place_of_its_crash(results, tmp_path):
    ask = results(swept(tmp_path / "wall"))
    table = ask("runs")
    assert [(column["title"], column["unit"]) for column in table["columns"][:2]] == [("gap", "m"), ("speed", "m/s")]
    assert [row["events"] for row in table["rows"]] == [[{"kind": "collision", "seconds": 1.4}], []]
    run, moment = ask("runs/0"), ask("runs/0/moment", seconds=1.4)
    assert run["note"] is None and moment["surroundings"] == ["collision: car"]
    assert math.dist(moment["car"][:2], [run["events"][0][axis] for axis in "xy"]) < 1.5


@pytest.mark.parametrize("kind", ["score", "sweep"])
def test_a_replay_that_is_dropped_leaves_memory_at_once(folder, tmp_path, kind, no_automatic_collection):
    with connect() as link:
        playback = Playback(ResultFolder(folder if kind == "score" else swept(tmp_path / "sweep")), 0, link)
        playback.advance(playback.steps)
        kept = weakref.ref(playback)
        del playback
        assert kept() is None


def test_a_sweep_of_the_first_release_opens_as_a_table(results):
    ask = results(FIXTURES / "scenarios" / "version_1")
    table = ask("runs")
    assert [(row["cells"]["impact_speed"], row["replayable"]) for row in table["rows"]] == [
        (14.91, False),
        (None, False),
    ]
    assert "holds no actions" in table["problems"][0] and "runs/0.json" in ask("runs/0/moment")["problem"]


def test_a_stored_score_still_replays(results):
    assert results(FIXTURES / "routes" / "score_1")("runs/0")["difference"] is None


def test_a_growing_folder_is_followed(results, folder):
    lines = (folder / "runs.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "runs.jsonl").write_bytes(b"".join(lines[:2]) + lines[2][:40])
    ask = results(folder)
    table = ask("runs")
    assert len(table["rows"]) == 1 and "cut off" in table["problems"][0] and "1 of 3 runs" in table["problems"][1]
    ask("runs/1", status=404)
    (folder / "runs.jsonl").write_bytes(b"".join(lines))
    assert ask("")[0]["runs"] == 3 and ask("runs")["problems"] == []


def damage_line(number, text):
    def damage(folder):
        lines = (folder / "runs.jsonl").read_bytes().splitlines(keepends=True)
        lines[number - 1] = text + b"\n"
        (folder / "runs.jsonl").write_bytes(b"".join(lines))

    return damage


@pytest.mark.parametrize(
    ("damage", "replayable", "problem"),
    [
        (damage_line(3, b"\0\0\xff"), [True, True], "Line 3 of runs.jsonl is damaged"),
        (damage_line(3, b'{"run": 1}'), [True, True], "Line 3 of runs.jsonl is damaged"),
        (damage_line(1, b"{"), [False] * 3, "No run can be replayed"),
        (damage_line(1, b'{"version": 9, "settings": {}}'), [False] * 3, "upgrade"),
        (lambda folder: (folder / "runs" / "1.json").unlink(), [True, False, True], "actions of run 1 are missing"),
        (lambda folder: shutil.rmtree(folder / "runs"), [False] * 3, "holds no actions"),
        (lambda folder: (folder / "runs.jsonl").unlink(), [], "actions of 3 runs, but no runs.jsonl"),
        (lambda folder: (folder / "runs.jsonl").write_text(""), [], "is empty"),
        (shutil.rmtree, [], "gone"),
    ],
)
def test_a_damaged_folder_shows_what_it_holds(folder, damage, replayable, problem):
    damage(folder)
    table = ResultFolder(folder).table
    assert [row["replayable"] for row in table["rows"]] == replayable and problem in " ".join(table["problems"])


@given(data=st.data())
def test_no_value_in_a_journal_hides_the_other_runs(original, tmp_path_factory, data):
    header, *runs = journal(original[0])
    key = data.draw(st.sampled_from(sorted(runs[LONG].keys() - {"run"})))
    plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
    runs[LONG][key] = data.draw(plain | st.lists(plain, max_size=2) | st.dictionaries(st.just("kind"), plain))
    rewrite(folder := tmp_path_factory.mktemp("edited"), [header, *runs])
    table = ResultFolder(folder).table
    assert {0, 2} <= {row["run"] for row in table["rows"]} and json.dumps(table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_journal_that_an_editor_saved_reads_alike(folder, encoding):
    rows, text = ResultFolder(folder).table["rows"], (folder / "runs.jsonl").read_text()
    (folder / "runs.jsonl").write_bytes(text.strip().replace("\n", "\r\n").encode(encoding))
    assert (ResultFolder(folder).table["rows"], ResultFolder(folder).problems) == (rows, [])


def test_damaged_actions_are_named_and_the_faults_still_shown(results, folder):
    (folder / "runs" / "1.json").write_text('{"driver": "x", "act')
    ask = results(folder)
    assert "1.json is damaged" in ask("runs/1")["problem"] and ask("runs/1")["events"]
    assert [bool(trace["line"]) for trace in ask("traces", map="track")["traces"]] == [False, True]


def test_a_map_file_is_found_beside_a_folder_that_has_moved(results, tmp_path, monkeypatch):
    (tmp_path / "there").mkdir()
    monkeypatch.chdir(tmp_path / "there")
    shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "track.vmap", "mine.vmap")
    scored(Path("out"), "zero-steering", [ROUTES[0] | {"map": "mine.vmap"}])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "there").rename("here")
    ask = results(Path("here/out"))
    assert ask("runs/0")["note"] is None and ask("roads", map="mine.vmap")["lanes"]
    ask("roads", status=404, map="here/mine.vmap")  # The page can name no path.

    shutil.copytree("here/out", "lost/out")
    ask = results(Path("lost/out"))
    assert "mine.vmap" in ask("runs/0")["problem"] and ask("runs/0")["line"]
    assert "mine.vmap" in ask("roads", map="mine.vmap")["problem"]


def test_folders_are_told_apart_and_found_inside_others(results, folder, tmp_path):
    first, second = (tmp_path / "mine" / stage for stage in ("stage-1", "stage-2"))
    for stage in (first, second):
        shutil.copytree(folder, stage / "score")
    made_up.write(first / "expert", 1)
    (begun := tmp_path / "begun").mkdir()
    (begun / ".lock").touch()
    datasets, found = sort_folders([tmp_path / "mine", folder / "runs.jsonl", folder, begun, tmp_path / "absent"])
    assert datasets == [first / "expert", tmp_path / "absent"]
    assert found == [first / "score", second / "score", folder, begun]
    assert [entry["name"] for entry in results(*found)("")] == ["stage-1/score", "stage-2/score", "swerver", "begun"]
