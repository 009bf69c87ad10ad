"""Builds the command line in the user's language, and turns every outcome into an exit status."""

from __future__ import annotations

import logging
import os
import platform
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import typer

from bdgdflow.cli import chart, commands, probability
from bdgdflow.cli.common import SOME_FAILED, UNUSABLE, Options, show
from bdgdflow.cli.parser_words import translate_help, translated
from bdgdflow.cli.streams import make_streams_tolerant
from bdgdflow.common.language import checked_language, system_language
from bdgdflow.common.log import log_file, logging_to
from bdgdflow.version import __version__
from network.common.errors import BdgdflowError, FeederError, InputError
from network.common.text import Text

logger = logging.getLogger(__name__)

_INTERRUPTED = 130
# The class belongs to click or to typer's own copy of it, depending on typer's version.
_UsageError: Any = typer.BadParameter.__base__
_SEE_HELP = Text("See `{command} --help`.")
_ERROR = Text("Error: {cause}")
_SYSTEM_ERROR = Text("Error: the system refused an operation ({error}).")
_INTERNAL_ERROR = Text(
    "Internal error ({kind}: {error}). Please report it, with the log that --log FILE writes."
)


def build_app(options: Options) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )

    @app.callback(
        invoke_without_command=True,
        help=options.say("Load flow, short circuit and protection studies from ANEEL's BDGD, as map layers."),
    )
    def start(
        context: typer.Context,
        version: bool = options.option(False, "--version", help="Show the version."),
        lang: str | None = options.lang,
    ) -> None:
        if version:
            show(f"bdgdflow {__version__}")
            raise typer.Exit
        if context.invoked_subcommand is None:
            show(context.get_help())

    commands.register(app, options)
    chart.register(app, options)
    probability.register(app, options)
    return app


def run_command_line(arguments: Sequence[str]) -> int:
    make_streams_tolerant()
    with ExitStack() as open_log:  # it outlives the command, whose failure it must record

        def start_log(path: Path) -> None:
            open_log.enter_context(logging_to(log_file(path)))
            system = f"Python {platform.python_version()}, {platform.platform()}"
            logger.info("bdgdflow %s (%s): %s", __version__, system, list(arguments))

        status = _exit_status(arguments, start_log)
        logger.info("Exit status %d", status)
    return status


def _exit_status(arguments: Sequence[str], start_log: Callable[[Path], None]) -> int:
    language = system_language()
    try:
        asked = _asked_language(arguments)
        language = asked or language
        command = typer.main.get_command(build_app(Options(language, asked, start_log)))
        translate_help(command, language)
        _refuse_repeated_options(command, arguments)
        # Globbing, which the parser would do on Windows, could turn `--set x=[a]` into a file's name.
        status = command.main(list(arguments), "bdgdflow", standalone_mode=False, windows_expand_args=False)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except _UsageError as error:
        logger.error("%s", error.format_message())
        cause = translated(error.format_message(), language)
        show(_ERROR.format(cause=cause).say(language), style="bold red", stderr=True)
        path = error.ctx.command_path if error.ctx else "bdgdflow"
        show(_SEE_HELP.format(command=path).say(language), stderr=True)
        return UNUSABLE
    except BdgdflowError as error:
        logger.error("%s", error, exc_info=error.__cause__)
        show(_ERROR.format(cause=error.cause).say(language), style="bold red", stderr=True)
        show(error.remedy.say(language), stderr=True)
        return SOME_FAILED if isinstance(error, FeederError) else UNUSABLE
    except Exception as error:
        logger.exception("The command failed unexpectedly")
        if os.environ.get("BDGDFLOW_DEBUG"):
            traceback.print_exc()
        wording = _SYSTEM_ERROR if isinstance(error, OSError) else _INTERNAL_ERROR
        show(
            wording.format(kind=type(error).__name__, error=error).say(language),
            style="bold red",
            stderr=True,
        )
        return UNUSABLE
    return status or 0


def _asked_language(arguments: Sequence[str]) -> str | None:
    """Read before the arguments are parsed, since the help and the parser's own errors need it too."""
    asked = None
    for argument, following in zip(arguments, [*arguments[1:], None], strict=False):
        if argument == "--lang":
            asked = following
        elif argument.startswith("--lang="):
            asked = argument.partition("=")[2]
    return None if asked is None else checked_language(asked)


def _refuse_repeated_options(command: Any, arguments: Sequence[str]) -> None:
    """The parser would keep the last of two settings files, and drop the other without a word."""
    for argument in arguments:
        command = getattr(command, "commands", {}).get(argument, command)
    given = [argument.partition("=")[0] for argument in arguments if argument.startswith("-")]
    for option in command.params:
        takes_one = not (option.multiple or getattr(option, "is_flag", True) or option.name == "lang")
        if takes_one and sum(name in option.opts for name in given) > 1:
            cause = Text("The option {name} is given more than once.")
            remedy = Text("This command takes only one.")
            raise InputError(cause.format(name=option.opts[0]), remedy)
