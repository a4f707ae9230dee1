import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from vpilot.config.presets import load_preset, preset_names
from vpilot.recording import RecordSettings

CLEAN = "frames: 300\nweathers: [RAIN, FOGGY]\nhours: [21:30, 5]\ntraffic: 0.5\nsize: [64, 32]\nepisode_frames: 10\n"
MEANT = RecordSettings(
    frames=300, weathers=("RAIN", "FOGGY"), hours=(21.5, 5), traffic=(0.5, 0.5), size=(64, 32), episode_frames=10
)
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf and blank rows": CLEAN.replace("\n", " \t\r\n\r\n").encode(),
    "fenced": f"```yaml\n{CLEAN}```\n".encode(),
    "quoted numbers": f"version: '1'\n{CLEAN}".replace("300", "'300'").encode(),
    "capitals": CLEAN.upper().encode(),
    "small letters": CLEAN.lower().replace("_", "-").encode(),
    "code page in a comment": f"# für Zoë\n{CLEAN}".encode("cp1252"),
    "decimal comma": CLEAN.replace("0.5", "0,5").encode(),
    "words": CLEAN.replace("[64, 32]", "64x32").replace("[RAIN, FOGGY]", "rain, foggy").encode(),
    "semicolons": CLEAN.replace("[RAIN, FOGGY]", "rain; foggy").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_a_clean_file(tmp_path, form):
    (tmp_path / "my.yaml").write_bytes(FORMS[form])
    assert load_preset("record", tmp_path / "my.yaml", RecordSettings) == MEANT


BOMB = "a: &a [1, 1]\n" + "".join(
    f"{'a' * (n + 1)}: &{'a' * (n + 1)} [{', '.join(['*' + 'a' * n] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frames: 5\nwether: [RAIN]", "line 2: unknown key 'wether'; did you mean 'weathers'"),
        ("weathers: [DRIZZLE]", "line 1: weathers: expected one of CLEAR.*got 'DRIZZLE'"),
        ("frames: 5\nFrames: 6", "line 2: frames is given twice"),
        ("frames: many", "line 1: frames: should be a valid integer"),
        ("frames: 2.000", "line 1: '2.000' could be"),
        ("frames: yes", "line 1: frames"),
        ("speed: 12,5", "write decimals with a point"),
        ("speed: [20, 10]", r"expected \[least, most\]"),
        ("cameras:\n\t- fov: 50", "line 2: YAML allows no tabs"),
        ("- frames", "key: value"),
        ("seed: !!python/object/apply:os.getcwd []", "line 1"),
        ("maps: [country:1..999999999]", "at most 100000 maps"),
        pytest.param(BOMB, "more than 100000 values", id="aliases"),
        pytest.param("seed: " + "[" * 5000, "not valid YAML|nested", id="nesting"),
        pytest.param("#" * (2 << 20), "limit of 1 MiB", id="size"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(VpilotError, match=cause) as error:
        load_preset("record", tmp_path / "my.yaml", RecordSettings)
    assert "\n" not in str(error.value)


PIECES = [
    *"[]{},:-&*!|'\n\t 0",
    "seed: ",
    "maps: ",
    "hours: ",
    "cameras: ",
    "<<: ",
    "!!int ",
    "!!bool ",
    "2020-13-45",
    "é",
]


@given(st.lists(st.sampled_from(PIECES), max_size=10))
def test_no_text_crashes_the_reader(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.yaml"
    path.write_text("".join(pieces), encoding="utf-8")
    with contextlib.suppress(VpilotError):
        assert load_preset("record", path, RecordSettings).frames == 2000


def test_shipped_presets_are_found_by_name():
    assert {"default", "varied"} <= set(preset_names("record"))
    assert all(
        load_preset("record", name.upper(), RecordSettings) != RecordSettings() for name in preset_names("record")
    )
    with pytest.raises(VpilotError, match=r"neither a file nor a record preset \(.*varied"):
        load_preset("record", "varid", RecordSettings)
