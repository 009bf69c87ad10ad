"""The argument parser speaks only English. These are its few phrases, for the catalogue to translate."""

from typing import Any

from network.common.text import Text

# A phrase comes before any shorter one that it holds.
_PHRASES = (
    Text("Usage:", context="parser"),
    Text("[OPTIONS]", context="parser"),
    Text("COMMAND", context="parser"),
    Text("[ARGS]", context="parser"),
    Text("Options:", context="parser"),
    Text("Arguments:", context="parser"),
    Text("Commands:", context="parser"),
    Text("[required]", context="parser"),
    Text("Show this message and exit.", context="parser"),
    Text("Missing argument", context="parser"),
    Text("Missing option", context="parser"),
    Text("Missing command", context="parser"),
    Text("No such option", context="parser"),
    Text("No such command", context="parser"),
    Text("Did you mean one of", context="parser"),
    Text("Did you mean", context="parser"),
    Text("Possible options", context="parser"),
    Text("Got unexpected extra arguments", context="parser"),
    Text("Got unexpected extra argument", context="parser"),
    Text("Invalid value for", context="parser"),
    Text("is not a valid integer", context="parser"),
    Text("is not a valid int", context="parser"),
    Text("Input should be a valid integer, unable to parse string as an integer", context="parser"),
    Text("Option '", context="parser"),
    Text("requires an argument", context="parser"),
    Text("does not take a value", context="parser"),
)


def translated(text: str, language: str) -> str:
    text = text.replace("\\[required]", "[required]")  # typer 0.18 escapes it even where it prints no markup
    text = text.replace("argument(s)", "arguments")
    for phrase in _PHRASES:
        text = text.replace(phrase.en, phrase.say(language))
    return text


def translate_help(command: Any, language: str) -> None:
    """Make a command, and those under it, give their help in this language."""
    english = command.get_help
    command.get_help = lambda context: translated(english(context), language)
    for subcommand in getattr(command, "commands", {}).values():
        translate_help(subcommand, language)
