import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from deepgtav.errors import MessageError, VpilotError
from vpilot.cli.main import build_app
from vpilot.link import connect
from vpilot.link.base import LinkWrapper
from vpilot.recording.preview import preview as draw_panels


def preview(*arguments):
    arguments = ["preview", *map(str, arguments), "--size", "160x90", "--seconds", "1"]
    return CliRunner().invoke(build_app(), arguments, catch_exceptions=False)


def test_twelve_panels_show_one_moment_in_process_and_over_tcp(tmp_path, host):
    preview(tmp_path / "here.png")
    preview(tmp_path / "there.PNG", "--host", host)
    picture = cv2.imread(str(tmp_path / "here.png"))
    assert np.array_equal(picture, cv2.imread(str(tmp_path / "there.PNG")))
    assert picture.shape == (4 * 90 + 12, 3 * 160 + 8, 3)
    day, night, boxes = picture[10:90, :160], picture[10:90, 164:324], picture[104:184, 328:]
    assert night.mean() < 0.7 * day.mean()
    assert 0 < (day != boxes).any(-1).mean() < 0.3
    assert (picture[188:278, :160] == (128, 64, 128)).all(-1).mean() > 0.05  # Cityscapes' road


class FirstRelease(LinkWrapper):
    """Refuses a dataset's keys as that release's server does."""

    KEYS = (
        "rate, frame, direction, reward, vehicles, peds, trafficSigns, throttle, brake, steering, speed, yawRate, "
        "drivingMode, location, time, lane, affordances, stopLine, depth, stencil, instances, state, cameras, quality"
    )

    def start(self, scenario, dataset):
        for key, wanted in dataset.items():
            if wanted and key not in self.KEYS.split(", "):
                raise MessageError(f"dataset.{key}: unknown key; expected one of {self.KEYS}")
        return self.link.start(scenario, dataset)

    def configure(self, *parts, **options):
        return self.link.configure(*parts, **options)

    def step(self, controls):
        return self.link.step(controls)


def test_the_first_releases_server_fills_six_panels():
    with connect() as link:
        twelve, six = (draw_panels(one, {"seed": 0}, (160, 90), 1) for one in (link, FirstRelease(link)))
    assert np.array_equal(six, twelve[: 2 * 90 + 4])


def test_a_file_is_replaced_only_when_asked(tmp_path):
    (out := tmp_path / "mine.jpg").write_text("mine")
    with pytest.raises(VpilotError, match="--overwrite"):
        preview(out)
    assert out.read_text() == "mine"
    preview(out, "--overwrite")
    assert cv2.imread(str(out)) is not None
