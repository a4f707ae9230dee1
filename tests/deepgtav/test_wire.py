"""Framing, replies and the schema, against whatever the other end may send."""

import collections
import contextlib
import copy
import json
import math
import pickle
import socket
import struct
import time

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from deepgtav.errors import ClosedError, MessageError, WireError
from deepgtav.framing import Channel, decode_json
from deepgtav.labels import LABEL_FLAGS
from deepgtav.replies import decode_frame, encode_frame, encode_sample, read_reply
from deepgtav.sample import LazyLabels, Sample
from deepgtav.schema import read_message
from deepgtav.settings import DatasetSettings, ScenarioSettings

scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(), inner, max_size=3)
)
loose = st.sampled_from([None, False, -1, 0, 5, 0.5, 10**400, "RAIN"]) | values
loose |= st.lists(loose, max_size=4)
SCENARIO = ("location", "time", "weather", "vehicle", "drivingMode", "seed", "map", "destination", "actors")
DATASET = ("rate", "frame", "direction", "reward", "cameras", "quality", *LABEL_FLAGS[:2])
scenes = st.fixed_dictionaries(
    {
        "scenario": st.dictionaries(st.sampled_from(SCENARIO), loose, max_size=2),
        "dataset": st.dictionaries(st.sampled_from(DATASET), loose, max_size=2),
    }
)


@contextlib.contextmanager
def received(*blocks, raw=b"", then_close=False):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(b"".join(struct.pack("<I", len(block)) + bytes(block) for block in blocks) + raw)
        if then_close:
            theirs.close()
        yield Channel(ours, "the server")


def read(*blocks, **more):
    with received(*blocks, **more) as channel:
        return read_reply(channel, time.monotonic() + 0.2)


@given(values)
@example(['\\"' + "[" * 40, "\\", "{" * 40])
def test_json_reads_as_the_standard_library_reads_it(value):
    assert decode_json(json.dumps(value).encode()) == value


@given(st.binary(max_size=30) | st.text('[]{}":,0e.\\ux', max_size=30).map(str.encode))
def test_any_bytes_are_json_or_a_refusal(content):
    with contextlib.suppress(MessageError):
        value = decode_json(content)
        assert value == json.loads(content)


@pytest.mark.parametrize("number", ["1e999", "-1E+309", "2e0308", "1" + "0" * 309 + ".0", "9" * 210 + "e99"])
def test_a_number_too_large_for_a_float_is_refused(number):
    with pytest.raises(MessageError, match=r"numbers below 1\.8e308"):
        decode_json(f'{{"a": [0, {{"b": {number}}}]}}'.encode())
    assert decode_json(f'["{number}", 1.7e308, 1e-999]'.encode()) == [number, 1.7e308, 0.0]


def test_nesting_is_limited_to_32():
    assert decode_json(b"[" * 32 + b"]" * 32)
    with pytest.raises(MessageError, match="at most 32 deep"):
        decode_json(b'{"a":' * 33 + b"1" + b"}" * 33)


@given(scenes)
def test_version_1_takes_any_scene_and_version_2_takes_it_or_names_a_field(scene):
    _, body = read_message({"start": scene}, notes=[])
    assert ScenarioSettings.started(body["scenario"]).weather.isupper()
    assert 0 <= DatasetSettings().merged(body["dataset"]).rate <= 100
    try:
        _, body = read_message({"start": scene})
    except MessageError as error:
        assert str(error).startswith(("scenario.", "dataset."))
        assert str(error).isprintable()
    else:
        assert read_message({"start": body}) == ("start", body)


def test_a_misspelt_key_gets_a_suggestion():
    with pytest.raises(MessageError, match=r"^dataset.yawrate: unknown key; did you mean yawRate\?$"):
        read_message({"config": {"dataset": {"yawrate": True}}})


@given(st.integers(1, 9), st.integers(1, 3))
def test_a_frame_is_padded_bgr_and_comes_back_the_same(width, height):
    rgb = np.arange(width * height * 3, dtype=np.uint8).reshape(height, width, 3)
    frame = bytes(encode_frame(rgb))
    assert frame == b"".join(row[:, ::-1].tobytes() + bytes(-3 * width % 4) for row in rgb)
    assert np.array_equal(decode_frame(frame, (width, height)), rgb)


def test_buffers_come_back_the_same_and_writable():
    buffers = {("depth", "front"): np.float32([[1.5, 2]]), ("rgb", "rear"): np.uint8([[[1, 2, 3]]])}
    reply = read(*encode_sample(Sample({"protocol": 2}, buffers), 2))
    assert (len(reply.frame), reply.labels) == (0, {"protocol": 2})
    for key, array in buffers.items():
        np.testing.assert_array_equal(reply.buffers[key], array, strict=True)
        assert reply.buffers[key].flags.writeable


@pytest.mark.parametrize(
    "change",
    [{"dtype": "object"}, {"name": "x"}, {"name": []}, {"shape": [10**6, 1]}, {"shape": [4096] * 3}, {"shape": [3]}],
    ids=str,
)
def test_a_server_cannot_announce_what_it_likes(change):
    entry = {"name": "depth", "camera": "front", "dtype": "float32", "shape": [1, 2]} | change
    with pytest.raises(WireError, match=r"^the server"):
        read(b"", json.dumps({"protocol": 2, "buffers": [entry]}).encode(), bytes(8))


def test_something_that_is_not_a_server_is_told_at_once():
    with pytest.raises(WireError, match="announced a block of 1347703880 bytes"):
        read(raw=b"HTTP/1.1 400 Bad Request\r\n")


def test_a_reply_that_stops_halfway_times_out_or_is_closed():
    with pytest.raises(WireError, match="timed out waiting for the server"):
        read(b"1234", raw=b"\x02\x00\x00\x00{")
    with pytest.raises(ClosedError, match="the server closed the connection"):
        read(b"1234", raw=b"\x02\x00\x00\x00{", then_close=True)


def test_lazy_labels_are_built_once_when_read_and_copy_as_dicts():
    calls = []
    labels = LazyLabels({"a": lambda source: calls.append("a") or source, "b": lambda _: calls.append("b")}, 5)
    assert (list(labels), "b" in labels, labels.get("c"), calls) == (["a", "b"], True, None, [])
    assert (labels["a"], labels["a"], calls) == (5, 5, ["a"])
    for copied in (copy.deepcopy(labels), pickle.loads(pickle.dumps(labels))):
        assert (type(copied), copied) == (dict, {"a": 5, "b": None})


@given(st.tuples(*[st.floats(-2, 2) | st.sampled_from([math.nan, math.inf, 1, True, None])] * 3))
def test_commands_read_the_same_by_the_quick_way_and_the_full_one(values):
    def read(body):
        try:
            return read_message({"commands": body})
        except MessageError as error:
            return str(error)

    body = dict(zip(("throttle", "brake", "steering"), values, strict=True))
    assert read(body) == read(collections.OrderedDict(body))
