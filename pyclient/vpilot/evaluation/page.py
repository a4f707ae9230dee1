"""What the reports share. Each is one HTML file that needs no other, and runs no script."""

import base64
from collections.abc import Iterable
from html import escape
from importlib import resources
from pathlib import Path

from deepgtav.staging import write_whole
from vpilot.evaluation.clip import Clip

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"


def write_page(path: Path, html: str) -> None:
    write_whole(path, html.encode("utf-8", "replace"))


def head(title: str, model: str, track: str | None) -> str:
    """Up to and including the heading."""
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    on_track = f", on the {escape(track)} track" if track else ""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}: {escape(model)}</title><style>{style}</style>\n"
        f"<h1>{escape(title)} <small>driven by {escape(model)}{on_track}</small></h1>"
    )


def group(kind: str, parts: Iterable[str]) -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'


def tiles(figures: Iterable[tuple[str, str]]) -> str:
    return group("tiles", (f'<div class="tile"><b>{figure}</b>{meaning}</div>' for figure, meaning in figures))


def figure(caption: str, content: str) -> str:
    title = f"<figcaption><b>{escape(caption)}</b></figcaption>" if caption else ""
    return f"<figure>{title}{content}</figure>"


def failure_bars(rows: Iterable[tuple[str, int, int]]) -> str:
    """Each row has a label, the runs that failed, and all runs."""
    bars = (
        f'<div class="rate"><span>{escape(label)}</span><span class="bar" style="--share: {failed / count:.1%}"></span>'
        f"<span>{failed} of {count}</span></div>"
        for label, failed, count in rows
    )
    return group("bars", bars)


def clip_figure(clip: Clip, title: str, notes: Iterable[str]) -> str:
    video, poster = (base64.b64encode(content).decode() for content in (clip.video, clip.poster))
    return (
        f'<figure><video controls muted playsinline preload="none" poster="data:image/jpeg;base64,{poster}" '
        f'src="data:video/mp4;base64,{video}"></video>'
        f"<figcaption><b>{escape(title)}</b><br>{'<br>'.join(map(escape, filter(None, notes)))}</figcaption></figure>"
    )
