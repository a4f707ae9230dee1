"""MP4 files that play in a browser, and the frames of any video."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, Self

import av
import numpy as np

from deepgtav.errors import VpilotError

# ITU-R BT.601, which FFmpeg converts to. Browsers take an untagged picture for BT.709 and shift its colours.
_BT601 = 6


class VideoWriter:
    """Writes RGB frames of one size as H.264. An odd width or height is padded by a pixel, as the codec demands."""

    def __init__(self, path: str | Path, fps: float) -> None:
        if not 0 < fps <= 1000:
            raise VpilotError(f"a video's rate must be above 0 and at most 1000 frames a second, not {fps}")
        self._path = Path(path)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._is_new = not self._path.exists()
        self._path.open("ab").close()  # FFmpeg opens it only at the first frame, which is late to learn that it cannot.
        # With the index in front, a browser starts to play before it has the whole file.
        self._file = av.open(str(self._path.resolve()), "w", format="mp4", options={"movflags": "+faststart"})
        rate = Fraction(fps).limit_denominator(1001)
        self._stream = self._file.add_stream("libx264", rate, {"crf": "21", "preset": "veryfast"})
        self._shape: tuple[int, ...] | None = None

    def write(self, rgb: np.ndarray) -> None:
        height, width = rgb.shape[:2]
        if self._shape is None:
            self._shape = rgb.shape
            self._stream.width, self._stream.height = width + width % 2, height + height % 2
            self._stream.pix_fmt = "yuv420p"
            self._stream.codec_context.colorspace = _BT601
        elif rgb.shape != self._shape:
            first = f"{self._shape[1]}x{self._shape[0]}"
            raise VpilotError(f"a video's frames must have one size: {width}x{height} came after {first}")
        if width % 2 or height % 2:
            rgb = np.pad(rgb, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
        self._file.mux(self._stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format="rgb24")))

    def close(self) -> None:
        """Finish the file. With no frames, the path is left as it was found."""
        if (stream := vars(self).pop("_stream", None)) is None:  # closed already
            return
        with self._file:
            if self._shape is not None:
                self._file.mux(stream.encode())
            elif self._is_new:
                self._path.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class VideoReader:
    """The RGB frames of a video file, in order."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        with self._path.open("rb") as file, self._open(file) as video:
            stream = video.streams.video[0]
            self.fps = float(stream.average_rate or 25)
            self.frames: int | None = stream.frames or None

    def __iter__(self) -> Iterator[np.ndarray]:
        with self._path.open("rb") as file, self._open(file) as video:
            try:
                for frame in video.decode(video=0):
                    # Phones store a portrait video on its side, with a note of the angle.
                    yield np.ascontiguousarray(np.rot90(frame.to_ndarray(format="rgb24"), frame.rotation // 90))
            except av.FFmpegError as error:
                raise VpilotError(f"{self._path} is damaged: {error.strerror}") from None

    def _open(self, file: BinaryIO) -> av.container.InputContainer:
        try:
            # A playlist disguised as a video could otherwise make FFmpeg open other files and addresses.
            video = av.open(file, "r", options={"protocol_whitelist": "none"})
        except av.FFmpegError:
            raise VpilotError(f"{self._path} is neither an image nor a video") from None
        if not video.streams.video:
            video.close()
            raise VpilotError(f"{self._path} holds no pictures")
        return video
