import ast
import re
from string import Formatter

import numpy as np
import pytest
from babel.messages.pofile import read_po

from network.common.text import CATALOGUE, Text, catalogue
from tests.support.messages import CALLS, messages_in, source_files


@pytest.fixture(scope="module")
def messages():
    return {message for path in source_files() for message in messages_in(path)}


def fields(message):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(message) if name is not None}


def test_every_message_is_translated(messages):
    assert len(messages) > 800
    assert not [
        english
        for context, english, plural in messages
        if len(catalogue().get((context, english), ())) != (2 if plural else 1)
    ]


def test_the_catalogue_holds_no_message_that_the_source_has_lost(messages):
    assert set(catalogue()) <= {message[:2] for message in messages}, "run `make messages`"


def test_both_languages_have_the_same_fields(messages):
    for context, english, plural in messages:
        text = Text(english, plural, context=context)
        for form in filter(None, (text, text.plural)):
            assert fields(form.pt) == fields(form.en), english


def test_fields_are_named_and_no_plural_is_in_brackets(messages):
    for context, english, plural in messages:
        assert all(name.isidentifier() for name, _ in fields(english)), english
        assert not re.search(r"\w\((s|es|is)\)", english + Text(english, plural, context=context).pt), english


def test_no_message_is_built_before_it_is_looked_up():
    for path in source_files():
        for call in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(call, ast.Call):
                name = getattr(call.func, "attr", getattr(call.func, "id", None))
                given = call.args[CALLS[name] :][:1] if name in CALLS else []
                assert not any(isinstance(each, ast.JoinedStr) for each in given), f"{path}:{call.lineno}"


def test_we_read_the_catalogue_as_gettext_tools_do():
    theirs = {}
    with CATALOGUE.open("rb") as file:
        for each in filter(lambda message: message.id, read_po(file, abort_invalid=True)):
            english, forms = (each.id[0], each.string) if each.pluralizable else (each.id, [each.string])
            theirs[each.context, english] = list(forms)
    assert theirs == catalogue()


@pytest.mark.parametrize(("count", "said"), [(0, "0 banks"), (1, "1 bank"), (np.float64(2), "2 banks")])
def test_the_count_picks_the_form(count, said):
    assert Text("{count:.0f} bank", "{count:.0f} banks").format(count=count).en == said
