import re

import pytest
import typer.main

from vpilot.cli.main import build_app


def commands(words, command):
    yield words, command
    for word, part in getattr(command, "commands", {}).items():
        yield from commands([*words, word], part)


COMMANDS = list(commands([], typer.main.get_command(build_app())))


@pytest.mark.parametrize(("words", "command"), COMMANDS, ids=[" ".join(words) for words, _ in COMMANDS])
def test_flags_are_shown_as_flags_and_values_by_their_meaning(vpilot, words, command):
    page = vpilot(*words, "--help").out
    assert not re.search(r"<\w|<=|\b(INTEGER|FLOAT|TEXT)\b", page)
    for option in (one for one in command.params if one.param_type_name == "option"):
        flags = " / ".join(option.opts + option.secondary_opts)
        assert re.search(rf"^  {flags}{'(  |$)' if option.is_flag else ' [A-Z]'}", page, re.MULTILINE), flags


def test_options_come_in_groups(vpilot):
    groups = dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", vpilot("score", "--help").out, re.MULTILINE))
    homes = {flag: title for title, rows in groups.items() for flag in re.findall(r"^  (--\w+)", rows, re.MULTILINE)}
    assert [homes[flag] for flag in ("--model", "--seed", "--workers", "--json")] == [
        "Options",
        "World",
        "Where it runs",
        "Output",
    ]
