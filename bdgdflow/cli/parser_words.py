"""The argument parser speaks only English. These are its few phrases in Portuguese."""

from typing import Any

_PORTUGUESE = {
    "Usage:": "Uso:",
    "[OPTIONS]": "[OPÇÕES]",
    "COMMAND [ARGS]": "COMANDO [ARGUMENTOS]",
    "Options:": "Opções:",
    "Arguments:": "Argumentos:",
    "Commands:": "Comandos:",
    "[required]": "[obrigatório]",
    "Show this message and exit.": "Mostra esta ajuda.",
    "Missing argument": "Falta o argumento",
    "Missing option": "Falta a opção",
    "Missing command": "Falta o comando",
    "No such option": "Não existe a opção",
    "No such command": "Não existe o comando",
    "Did you mean": "Você quis dizer",
    "Possible options": "Opções possíveis",
    "Got unexpected extra argument(s)": "Argumentos a mais",
    "Got unexpected extra arguments": "Argumentos a mais",
    "Got unexpected extra argument": "Argumento a mais",
    "Invalid value for": "Valor inválido para",
    "is not a valid integer": "não é um número inteiro",
    "is not a valid int": "não é um número inteiro",
    "Input should be a valid integer, unable to parse string as an integer": "use um número inteiro",
    "Option '": "A opção '",
    "requires an argument": "precisa de um valor",
    "does not take a value": "não leva valor",
}


def translated(text: str, language: str) -> str:
    text = text.replace("\\[required]", "[required]")  # typer 0.15 escapes it even where it prints no markup
    for english, portuguese in _PORTUGUESE.items() if language == "pt" else ():
        text = text.replace(english, portuguese)
    return text


def translate_help(command: Any, language: str) -> None:
    """Make a command, and those under it, give their help in this language."""
    english = command.get_help
    command.get_help = lambda context: translated(english(context), language)
    for subcommand in getattr(command, "commands", {}).values():
        translate_help(subcommand, language)
