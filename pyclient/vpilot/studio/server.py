"""Puts the studio together, and serves it."""

import contextlib
import gc
import socket
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI, Request
from starlette.responses import FileResponse, JSONResponse, Response
from xstatic.pkg import leaflet

from deepgtav.buffers import BUFFERS
from deepgtav.errors import VpilotError
from deepgtav.limits import WEATHERS
from vpilot.studio.choices import StudioConfig
from vpilot.studio.folders import sort_folders
from vpilot.studio.gallery import DatasetRegistry, gallery_routes
from vpilot.studio.guard import Guard, is_loopback
from vpilot.studio.results.api import ResultRegistry, result_routes
from vpilot.studio.results.replays import Replays
from vpilot.studio.stream import LiveView
from vpilot.viz.legends import LEGENDS

STATIC = Path(__file__).with_name("static")
MAX_MESSAGE = 1 << 14  # bytes from the page

# Windows takes types from its registry, where .js is often text/plain, which a browser will not run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def create_app(
    paths: Sequence[Path], config: StudioConfig, bind: str = "127.0.0.1", token: str | None = None
) -> FastAPI:
    if not is_loopback(bind) and not token:
        raise VpilotError(f"the studio needs --token to listen on {bind}, which other machines can reach")
    dataset_paths, result_paths = sort_folders(paths)
    datasets = DatasetRegistry(dataset_paths, config.recordings)
    results, replays = ResultRegistry(result_paths), Replays()
    live = LiveView(config, datasets)
    files = {path.name: path for path in STATIC.iterdir() if path.suffix in _TYPES}
    files |= {name: Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")}
    files["favicon.ico"] = files["icon.svg"]  # which a browser asks for on any answer that is not the page

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        if result_paths:
            replays.prepare(results.folders)
        yield
        live.close()
        replays.close()

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    app.add_middleware(Guard, bind=bind, token=token or None)
    app.include_router(gallery_routes(datasets))
    app.include_router(result_routes(results, replays))
    app.include_router(live.router)

    @app.exception_handler(VpilotError)
    @app.exception_handler(OSError)
    def explain(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

    @app.get("/api/choices")
    def choices() -> dict[str, object]:
        offered = {"maps": list(config.maps), "models": list(config.models), "layers": list(BUFFERS)}
        legends = {name: [entry._asdict() for entry in LEGENDS[name]] for name in BUFFERS if name in LEGENDS}
        return {"host": config.host, "weathers": WEATHERS, **offered, "legends": legends}

    @app.get("/")
    @app.get("/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in files:
            return Response(status_code=404)
        return FileResponse(files[name], media_type=_TYPES[files[name].suffix])

    return app


def listen(bind: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((bind, port), family=socket.AF_INET6 if ":" in bind else socket.AF_INET)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise VpilotError(f"cannot listen on {bind}, port {port}: {cause}; see --bind and --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a reply's body waits 40 ms behind its header
    return listener


def address_of(listener: socket.socket, token: str | None) -> str:
    """What to open in a browser."""
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}/" + (f"?token={quote(token, safe='')}" if token else "")


def tune_collector() -> None:
    """For the studio's own process. A long collection stalls the page, so young ones are small and full ones rare."""
    gc.set_threshold(5_000, 2, 1_000)


def make_server(app: FastAPI) -> uvicorn.Server:
    """Run it with `run([listener])`."""
    config = uvicorn.Config(
        app,
        log_level="warning",
        proxy_headers=False,
        ws="websockets-sansio",
        ws_max_size=MAX_MESSAGE,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config)
