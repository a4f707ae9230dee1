import contextlib
import gzip
import io
import os
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from deepgtav.pz_file import PzFile
from vpilot import open_dataset
from vpilot.datasets.imports import Source, import_dataset


def picture(number, width=40, height=24):
    x, y = np.meshgrid(np.arange(width), np.arange(height))
    return np.dstack([5 * x + number, 128 + 90 * np.sin(x / 3 + y / 9), 2 * y + 30]).astype(np.uint8)


def record(number, rgb=None, **labels):
    rgb = picture(number) if rgb is None else rgb
    rows = rgb[..., ::-1].reshape(len(rgb), -1)
    return {"frame": np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes(), "speed": float(number), **labels}


def session(records, protocol=3):
    return gzip.compress(b"".join(pickle.dumps(one, protocol) for one in records), mtime=0)


@pytest.fixture
def bring(tmp_path):
    def run(content, size=None):
        (tmp_path / "dataset.pz").write_bytes(content)
        import_dataset(Source(tmp_path / "dataset.pz", size), tmp_path / "out")
        return open_dataset(tmp_path / "out")

    return run


@pytest.mark.parametrize("protocol", [3, 4, 5])
@pytest.mark.parametrize("size", [(40, 24), (37, 30), (39, 21)])
def test_sessions_become_episodes_with_the_same_pixels(bring, protocol, size):
    first, second = ([record(n, picture(n, *size)) for n in span] for span in (range(3), range(3, 5)))
    dataset = bring(session(first, protocol) + session(second, protocol))
    assert dataset.episodes.tolist() == [0, 0, 0, 1, 1]
    for number, sample in enumerate(dataset):
        assert sample.labels["speed"] == number
        np.testing.assert_array_equal(sample.rgb, picture(number, *size))


def test_python_2_wrote_frames_as_text(bring):
    frame = record(0)["frame"]
    text = b"(dp0\nS'frame'\np1\nS" + repr(frame)[1:].encode() + b"\np2\nsVspeed\np3\nF1.5\ns."
    binary = b"\x80\x02}q\x00(U\x05frameT" + len(frame).to_bytes(4, "little") + frame + b"u."
    for sample in bring(gzip.compress(text) + gzip.compress(binary)):
        np.testing.assert_array_equal(sample.rgb, picture(0))


def test_a_session_that_was_cut_off_keeps_its_whole_samples_and_the_next_session(bring):
    packer = zlib.compressobj(wbits=31)
    written = b"".join(pickle.dumps(record(n)) for n in range(4))[:-700]
    cut = packer.compress(written) + packer.flush(zlib.Z_SYNC_FLUSH)
    dataset = bring(cut + session([record(10), record(11)]) + cut)
    assert dataset.column("speed").tolist() == [0, 1, 2, 10, 11, 0, 1, 2]
    assert sum("cut off" in note for note in dataset.manifest.notes) == 2


def noisy(number):
    """It hardly compresses, so a few make a file that is larger than any reader's buffer."""
    return record(number, np.random.default_rng(number).integers(0, 256, (48, 80, 3), np.uint8))


def test_a_sample_that_vpilots_client_left_half_written_costs_no_other(bring):
    packed = io.BytesIO()
    with gzip.GzipFile(fileobj=packed, mode="wb") as file:
        for number in range(12):
            whole = pickle.dumps(noisy(number))
            file.write(whole[:5000] if number in (3, 8) else whole)
            file.flush()
    dataset = bring(packed.getvalue(), (80, 48))
    assert dataset.column("speed").tolist() == [0, 1, 2, 4, 5, 6, 7, 9, 10, 11]
    assert any("damage" in note for note in dataset.manifest.notes)


@pytest.mark.parametrize("writer", ["one member", "a member for each sample"])
@given(place=st.floats(0.2, 0.6), removed=st.integers(1, 3000))
@settings(max_examples=15)
def test_the_import_goes_on_past_lost_bytes(tmp_path_factory, writer, place, removed):
    path = tmp_path_factory.mktemp("damaged") / "dataset.pz"
    with gzip.open(path, "wb") if writer == "one member" else PzFile(path, 9) as file:
        for number in range(20):
            file.write(pickle.dumps(noisy(number)))
            file.flush()
    content = path.read_bytes()
    start = int(place * len(content))
    path.write_bytes(content[:start] + content[start + removed :])
    import_dataset(Source(path, (80, 48)), path.with_name("out"))
    with open_dataset(path.with_name("out")) as dataset:
        sound = [sample.rgb[..., ::-1].tobytes() == noisy(int(sample.labels["speed"]))["frame"] for sample in dataset]
    # Within one member no checksum tells whether the sample that was hit is whole.
    assert sound.count(False) <= (writer == "one member")
    assert sound.count(True) >= 18


def test_a_respawn_begins_an_episode(bring):
    dataset = bring(session([record(n, location=[x, 0, 0]) for n, x in enumerate([0, 1, 900, 901])]))
    assert dataset.episodes.tolist() == [0, 0, 1, 1]


def test_an_ambiguous_size_is_asked_for(bring):
    black = session([record(0, np.zeros((24, 40, 3), np.uint8))])
    with pytest.raises(VpilotError, match=r"pass --size.*40x24"):
        bring(black)
    with pytest.raises(VpilotError, match="does not fit"):
        bring(black, (41, 24))
    assert bring(black, (24, 40))[0].rgb.shape == (40, 24, 3)


@pytest.mark.parametrize("protocol", range(6))
def test_no_global_is_loaded(bring, tmp_path, protocol):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(VpilotError, match="could run code"):
        bring(session([record(0)]) + session([record(1, extra=MakesFolder())], protocol))
    assert [path.name for path in tmp_path.iterdir()] == ["dataset.pz"]


def test_limits(bring):
    with pytest.raises(VpilotError, match="limit of 64 MiB"):
        bring(gzip.compress(b"\x80\x04\x8e" + (4 << 30).to_bytes(8, "little")))
    endless = [0]
    for _ in range(25):
        endless = [endless, endless]
    with pytest.raises(VpilotError, match="more than 100000 values"):
        bring(session([record(0, extra=endless)]))


@given(st.integers(0, 150), st.binary(min_size=1, max_size=8))
def test_damage_gives_a_message_or_a_readable_dataset(tmp_path_factory, place, noise):
    folder = tmp_path_factory.mktemp("fuzz")
    plain = pickle.dumps(record(0, picture(0, 4, 2), vehicles=[{"classID": 0}], location=[1.0, 2.0, 3.0]), 3)
    (folder / "a.pz").write_bytes(gzip.compress(plain[:place] + noise + plain[place + len(noise) :] + plain))
    with contextlib.suppress(VpilotError):
        _, count = import_dataset(Source(folder / "a.pz", (4, 2)), folder / "out")
        assert [sample.rgb.shape for sample in open_dataset(folder / "out")] == [(2, 4, 3)] * count
