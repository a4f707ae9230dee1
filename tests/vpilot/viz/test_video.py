import av
import numpy as np
import pytest

from deepgtav.errors import VpilotError
from vpilot.viz.video import VideoReader, VideoWriter

COLOURS = [(200, 30, 30), (30, 200, 30), (30, 30, 200)]


def test_a_video_is_what_browsers_play_and_keeps_its_colours(tmp_path):
    path = tmp_path / "new folder" / "drive 1.mp4"
    with VideoWriter(path, 12.5) as video:
        for colour in COLOURS:
            video.write(np.full((33, 65, 3), colour, np.uint8))

    with av.open(str(path)) as file:
        codec = file.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, codec.width, codec.height) == ("h264", "yuv420p", 66, 34)
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    reader = VideoReader(path)
    assert (reader.fps, reader.frames) == (12.5, 3)
    np.testing.assert_allclose([frame[16, 32] for frame in reader], COLOURS, atol=6)


def test_a_change_of_size_is_refused_and_earlier_frames_are_kept(tmp_path):
    with pytest.raises(VpilotError, match="16x16 came after 32x16"), VideoWriter(tmp_path / "a.mp4", 10) as video:
        video.write(np.zeros((16, 32, 3), np.uint8))
        video.write(np.zeros((16, 16, 3), np.uint8))
    assert len(list(VideoReader(tmp_path / "a.mp4"))) == 1


def test_no_frames_leave_no_file(tmp_path):
    VideoWriter(tmp_path / "a.mp4", 10).close()
    assert not list(tmp_path.iterdir())


def test_an_earlier_file_is_replaced_only_once_there_is_a_frame(tmp_path):
    (path := tmp_path / "a.mp4").write_text("mine" * 9999)
    VideoWriter(path, 10).close()
    assert path.read_text() == "mine" * 9999
    with VideoWriter(path, 10) as video:
        video.write(np.zeros((16, 16, 3), np.uint8))
    assert len(list(VideoReader(path))) == 1 and b"mine" not in path.read_bytes()


def test_another_kind_of_file_is_named(tmp_path):
    (tmp_path / "notes.mp4").write_text("not a video")
    with pytest.raises(VpilotError, match=r"notes\.mp4 is neither"):
        VideoReader(tmp_path / "notes.mp4")
