"""The manual's snippets run, its commands parse, and its links lead somewhere."""

import re
import shlex
import socket
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from vpilot import open_dataset
from vpilot.cli.main import build_app
from vpilot_sim.server import Server

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("agents/*/*/*.md")])
# The names that snippets use for other machines, and what the tests put in their place.
SERVERS = {'"192.168.1.20"': '"{host}"', '"pc1"': '"{host}"', '"pc2:8001"': '"{host}"', "port=8000": "port={port}"}


def pages(holding=""):
    chosen = [page for page in PAGES if holding in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", chosen, ids=[page.relative_to(ROOT).as_posix() for page in chosen])


def vpilot(line):
    assert CliRunner().invoke(build_app(), line, catch_exceptions=False).exit_code == 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the files that the commands before the snippets would have made, only smaller."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("docs"))
        vpilot("record drive --frames 40 --traffic 3 --with depth,instances")
        vpilot("record out --frames 2 --rig open --with depth")
        vpilot("record mine/stage-1/expert --frames 2 --routes random")
        vpilot("export pilotnet --out pilotnet.onnx")
        yield Path.cwd()


@pytest.fixture
def servers(monkeypatch):
    resolve = socket.getaddrinfo

    def only_here(host, *rest, **keywords):
        assert host in ("127.0.0.1", "localhost"), f"add {host} to SERVERS"
        return resolve(host, *rest, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", only_here)
    with Server(port=0) as server:
        port = server.address.rpartition(":")[2]
        yield {name: text.format(host=server.address, port=port) for name, text in SERVERS.items()}


@pages("```python")
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_python_snippets_run(page, folder, servers):
    import gymnasium
    import onnxruntime

    sample = open_dataset("drive", where="vehicles > 0")[0]
    names = {"gymnasium": gymnasium, "onnxruntime": onnxruntime, "sample": sample, "rgb": sample.rgb}
    for snippet in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        for name, text in servers.items():
            snippet = snippet.replace(name, text)
        code = compile(snippet, str(page), "exec")
        if not snippet.startswith("torch."):  # The tests do without PyTorch.
            exec(code, names)
    for thing in names.values():
        if isinstance(thing, gymnasium.Env | gymnasium.vector.VectorEnv):
            thing.close()


@pages("vpilot ")
def test_commands_and_their_flags_exist(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^ {4}|^|`)vpilot ([a-z][^`\n]*)", text, re.MULTILINE):
        command, words = typer.main.get_command(build_app()), shlex.split(line.replace("\\|", "|"), comments=True)
        while words and hasattr(command, "commands"):
            names = words.pop(0).split("|")
            assert set(names) <= set(command.commands), line
            command = command.commands[names[0]]
        flags = {flag for parameter in command.params for flag in parameter.opts + parameter.secondary_opts}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, line


@pages("](")
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings], path
