"""The commands, their flags, and the keys of the monitor's configuration file."""

import argparse
import contextlib
import io
import tempfile
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

KINDS = ("command", "toml")

_UNKNOWN_KEY = "zzz_end_of_probe"
_TOML_VALUES = ('"9600"', "true", '"256MiB"', "[]", "{}")


def facts():
    top = _parser_for([])
    yield from _arguments("command edgelex", top)
    for name in _subcommands(top):
        yield from _arguments(f"command edgelex {name}", _subcommands(_parser_for([name]))[name])
    yield from _toml_keys(_subcommands(_parser_for(["monitor"]))["monitor"])


def _run(arguments):
    """Runs the installed command in this process, and returns its messages."""
    (script,) = set(entry_points(group="console_scripts", name="edgelex"))
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        script.load()(arguments)
    return messages.getvalue()


def _parser_for(arguments):
    """The parser that the command builds for these arguments, caught as it starts to parse."""
    catch = {"autospec": True, "side_effect": SystemExit}
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", **catch) as parse,
        contextlib.suppress(SystemExit),
    ):
        _run(arguments)
    return parse.call_args.args[0]


def _subcommands(parser):
    (action,) = [a for a in parser._actions if a.nargs == argparse.PARSER]
    return action.choices


def _arguments(command, parser):
    yield command
    actions = [a for a in parser._actions if a.nargs != argparse.PARSER and a.dest != "help"]
    positionals = [action for action in actions if not action.option_strings]
    for action in actions:
        names = action.option_strings or [f"argument {positionals.index(action) + 1}"]
        if action.required:
            yield f"{command} needs {names[-1]}"
        for name in names:
            takes_value = action.option_strings and action.nargs != 0
            yield f"{command} {name}{' VALUE' if takes_value else ''}"
            yield from (f"{command} {name} may be {choice}" for choice in action.choices or ())
            if action.nargs in ("*", "+") or isinstance(action, argparse._AppendAction):
                yield f"{command} {name} may be repeated"


def _toml_keys(monitor):
    """A key is a flag's name. It is taken if the file's first fault is an unknown key after it."""
    choices = {"address": ()} | {
        flag.removeprefix("--").replace("-", "_"): action.choices or ()
        for action in monitor._actions
        for flag in action.option_strings
    }
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "probe.toml")

        def is_taken(text):
            config.write_text(f"{text}\n{_UNKNOWN_KEY} = 1\n")
            return _UNKNOWN_KEY in _run(["monitor", "--config", str(config)])

        for key, named in choices.items():
            values = [*(f'"{choice}"' for choice in named), *_TOML_VALUES]
            for table, prefix in (("", ""), ("[[source]]\n", "source.")):
                if any(is_taken(f"{table}{key} = {value}") for value in values):
                    yield f"toml {prefix}{key}"
