import contextlib
import gzip
import os
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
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
