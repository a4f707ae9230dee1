"""The maps and assets that a session may use."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path

from deepgtav.checks import Place
from deepgtav.errors import MessageError, VpilotError
from vpilot_sim.maps.names import BUILT_IN, is_built_in, parse_name
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.maps.store import load_map, map_name


class Library:
    """The given maps go by their stems, and the first is the default.

    Only with `paths` may a scenario name a file, so a server's clients can make it open nothing else. A path that is
    among its keys stands for the file that it maps to.
    """

    def __init__(
        self,
        maps: Iterable[str | PathLike[str]] = (),
        assets: Iterable[str | PathLike[str]] = (),
        *,
        paths: Mapping[str, str] | None = None,
    ) -> None:
        self.assets = tuple(Path(asset) for asset in assets)
        self._paths = paths
        self._sources: dict[str, str] = {}
        for source in [fspath(source) for source in maps]:
            name = map_name(source)
            if self._sources.setdefault(name, source) != source:
                raise VpilotError(f"two maps would both be called {name}: {self._sources[name]} and {source}")
        self._loaded = {name: load_map(source) for name, source in self._sources.items()}

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._sources, *BUILT_IN]))

    def source(self, name: str | None) -> str:
        """What `load_map` takes for a map that `road_map` has given."""
        name = name or self.names[0]
        return self._sources.get(name) or (self._paths or {}).get(name, name)

    @property
    def given(self) -> list[str]:
        return list(self._sources)

    def resolve(self, name: str | None) -> str:
        """One spelling for each map that a server's client may name. Any other is refused."""
        name = name or self.names[0]
        if known := self._given_as(name):
            return known
        if not is_built_in(name) or name.count(":") > 1:  # a map of any size could take the server minutes
            expected = f"one of the server's maps ({', '.join(self.names)}), or a seeded one such as town:7"
            raise Place("scenario.map").refuse(expected, name)
        try:
            return str(parse_name(name))
        except VpilotError as error:
            raise MessageError(f"scenario.map: cannot use the map {name!r}: {error}") from None

    def road_map(self, name: str | None) -> RoadMap:
        name = name or self.names[0]
        if known := self._given_as(name):
            return self._loaded[known]
        return load_map(self.resolve(name) if self._paths is None else self._paths.get(name, name))

    def _given_as(self, name: str) -> str | None:
        spellings = (name, map_name(name)) if is_built_in(name) else (name,)
        return next((known for known in spellings if known in self._loaded), None)
