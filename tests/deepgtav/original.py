"""A stand-in for the original DeepGTAV plugin: its wire behaviour and its quirks, with no world behind it."""

import collections
import contextlib
import json
import select
import socket
import struct
import threading

FLAGS = {"speed": 12.5, "steering": 0.25, "throttle": 0.5, "brake": 0.0, "yawRate": 0.0, "drivingMode": 0, "time": 12}
FLAGS |= {"location": [10.5, -20.25, 30.0], "vehicles": [], "peds": [], "trafficSigns": None}
STALE = 3  # samples of the old scene that follow each Config


class Original:
    """Blue in a frame counts the scenes built, and green the samples made. `faults` are what would have crashed it."""

    def __init__(self):
        self.messages, self.faults, self.made = [], [], 0
        self.cut_off = False  # every other sample's JSON ends at a NaN
        self.rewards = collections.deque()  # of the next samples
        self.was_reset = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self._closing = False
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._listener.close()
        assert not self.faults

    def sent(self, kind):
        return [message[kind] for message in self.messages if kind in message]

    def _run(self):
        while not self._closing:
            if select.select([self._listener], [], [], 0.01)[0]:
                with self._listener.accept()[0] as self._client:
                    self._dataset, self._scene, self._named = None, 0, set()
                    try:
                        with contextlib.suppress(EOFError):
                            while not self._closing:
                                self._tick()
                    except ConnectionError:
                        self.was_reset.set()

    def _tick(self):
        if select.select([self._client], [], [], 0.01)[0]:
            prefix = self._client.recv(4)
            if not prefix:
                raise EOFError
            content = self._client.recv(struct.unpack("<I", prefix)[0])
            self.faults += ["overflow"] * (len(content) > 4095)
            self.messages.append(json.loads(content))
            self._obey(*next(iter(self.messages[-1].items())))
        if self._dataset is not None:
            self._send()

    def _obey(self, kind, body):
        if kind == "stop":
            self._dataset = None
        elif kind == ("start" if self._dataset is None else "config"):
            scenario, dataset = (
                {k: v for k, v in (body[part] or {}).items() if v is not None} for part in ("scenario", "dataset")
            )
            self.faults += [f"{key} is no list" for key in ("frame", "direction") if dataset.get(key) is False]
            self.faults += ["a whole reward"] * any(type(part) is int for part in dataset.get("reward", ()))
            self.faults += [f"{key} points into a freed message" for key in self._named - scenario.keys()]
            self._named |= scenario.keys() & {"weather", "vehicle"}
            for _ in range(STALE * (kind == "config")):
                self._send()
            self._dataset = (self._dataset or {"frame": [320, 160]}) | dataset
            self._scene += 1

    def _send(self):
        width, height = self._dataset["frame"]
        frame = (bytes([self._scene, self.made % 256, 200]) * width + b"\xee" * (-3 * width % 4)) * height
        labels = {key: value for key, value in FLAGS.items() if self._dataset.get(key) is True}
        if "reward" in self._dataset:
            labels["reward"] = self.rewards.popleft() if self.rewards else 0.5
        text = b'{"steering":' if self.cut_off and self.made % 2 == 0 else json.dumps(labels).encode()
        self._client.sendall(b"".join(struct.pack("<I", len(part)) + part for part in (frame, text)))
        self.made += 1
