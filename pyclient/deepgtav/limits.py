"""The protocol's fixed names and limits, as in docs/protocol.md."""

PORT = 8000

MAX_MESSAGE = 1 << 20  # bytes from a client
MAX_LEGACY_MESSAGE = 4095  # more overflows the original plugin's buffer
MAX_REPLY_JSON = 16 << 20
MAX_NESTING = 32
MAX_SIDE = 4096  # pixels
MAX_PIXELS = MAX_SIDE * MAX_SIDE  # over all cameras
MAX_CAMERAS = 16
MAX_BEV_SIDE = 512  # pixels
BEV_RESOLUTIONS = 0.05, 4.0  # m a pixel, the finest and the coarsest
MAX_BEV_AHEAD = 200  # m
MAX_FOV = 130  # degrees, vertical
MAX_FLOW = 2 * MAX_SIDE  # pixels
MAX_CARS = 64  # that are driven in one world
MAX_ACTORS = 64
MAX_ACTOR_ID = 999_999
MAX_LIGHTS = 64  # entries in a message
MAX_PATH = 256  # points
MAX_CLIENTS = 64
MAX_RATE = 100  # Hz
MAX_SEED = 2**32 - 1
MAX_SPEED = 100  # m/s
MAX_TRAFFIC = 10
MAX_COORDINATE = 100_000  # m

DEFAULT_FRAME = (320, 160)
DEFAULT_RATE = 10  # Hz
DEFAULT_SPEED = 15.0  # m/s
DEFAULT_VEHICLE = "blista"
DEFAULT_FOV = 60.0  # degrees, vertical
CAMERA_POSITION = (0.0, 0.5, 0.8)  # on a car, by default
TRUCK_CAMERA_POSITION = (0.0, 2.35, 1.7)

MANUAL = -1  # the `drivingMode` in which Commands drive
NORMAL_STYLE = 786603  # the autopilot's flags for lawful driving
VEHICLES = ("blista", "voltic", "packer")
LIGHT_STATES = ("red", "amber", "green", "auto")  # that a light can be set to; the last is its own cycle
QUALITIES = ("fast", "default", "high")
WEATHERS = (
    "CLEAR",
    "EXTRASUNNY",
    "CLOUDS",
    "OVERCAST",
    "RAIN",
    "CLEARING",
    "THUNDER",
    "SMOG",
    "FOGGY",
    "XMAS",
    "SNOWLIGHT",
    "BLIZZARD",
    "NEUTRAL",
    "SNOW",
)


def weather_name(text: str) -> str | None:
    """The game's name for a weather written in any letter case, or None."""
    name = text.strip().upper()
    if name == "SUNNY":  # DeepGTAV's README uses it, though the game has no such weather
        return "EXTRASUNNY"
    return name if name in WEATHERS else None
