"""Help pages: flags as flags, values by their meaning, and options in groups."""

import inspect
import shutil
from typing import Any, TypeAlias

import typer
from typer.core import TyperCommand, TyperGroup

Click: TypeAlias = Any  # a context, formatter or parameter; Typer's versions take these classes from different places

# The options that commands share. Any other is listed first.
_GROUPS = {
    "World": ("--map", "--seed", "--weather", "--time", "--traffic", "--vehicle", "--effects", "--asset"),
    "Where it runs": ("--host", "--token", "--host-token", "--workers", "--ray"),
    "Output": ("--out", "--video", "--json", "--overwrite", "--resume", "--help"),
}
_WIDEST = 110


class _Help:
    def format_help(self: Click, ctx: Click, formatter: Click) -> None:
        formatter.width = min(shutil.get_terminal_size().columns, _WIDEST) - 2
        parameters = self.get_params(ctx)
        arguments = [one for one in parameters if one.param_type_name == "argument"]
        commands = getattr(self, "commands", {})
        words = ["[OPTIONS]", *(one.metavar for one in arguments), *["COMMAND ..."] * bool(commands)]
        formatter.write_usage(ctx.command_path, " ".join(words))
        formatter.write_paragraph()
        formatter.write_text(inspect.cleandoc(self.help or ""))
        sections: dict[str, list[tuple[str, str]]] = {
            "Commands": [(name, inspect.cleandoc(one.help or "").partition("\n")[0]) for name, one in commands.items()],
            "Arguments": [(one.metavar, one.help) for one in arguments if one.help],
            **{title: [] for title in ("Options", *_GROUPS)},
        }
        for option in (one for one in parameters if one not in arguments):
            titles = (title for title, flags in _GROUPS.items() if option.opts[0] in flags and len(parameters) > 5)
            sections[next(titles, "Options")].append(_row(option))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class Command(_Help, TyperCommand):
    pass


class Group(_Help, TyperGroup):
    pass


def use_for(app: typer.Typer) -> None:
    """And for all the commands below it."""
    app.info.cls = Group
    for command in app.registered_commands:
        command.cls = Command
    for group in app.registered_groups:
        assert group.typer_instance is not None
        use_for(group.typer_instance)


def _row(option: Click) -> tuple[str, str]:
    flags, default = " / ".join(option.opts + option.secondary_opts), option.default
    notes = [option.help or "", "Required." * option.required, f"Or set {option.envvar}." * bool(option.envvar)]
    if option.is_flag:
        return flags, " ".join(filter(None, notes))
    if default is not None and not option.required:
        notes.append(f"Default: {default:g}." if isinstance(default, float) else f"Default: {default}.")
    return f"{flags} {option.metavar or option.opts[0].lstrip('-').upper()}", " ".join(filter(None, notes))
