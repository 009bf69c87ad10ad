"""Every QGIS and Qt name that the plugin spells out exists in QGIS 4's stubs and in PyQt6.

`make check-plugin` runs the files here, with PyQt6 and qgis-stubs on the path.
"""

import ast
import re
from functools import cache, reduce
from importlib import import_module
from importlib.metadata import distribution

from qgis_plugin.build import PLUGIN
from tests.plugin.qgis4.stand_in import install

install()
STUBS = distribution("qgis-stubs").locate_file("qgis-stubs")


@cache
def stub_classes():
    """By dotted name: each class's members, and its bases."""
    classes = {}

    def gather(node, prefix):
        for child in node.body:
            if isinstance(child, ast.ClassDef):
                members = {getattr(each, "name", None) for each in child.body}
                members |= {name.id for each in child.body for name in ast.walk(each) if is_assigned(name)}
                classes[prefix + child.name] = members, [ast.unparse(base) for base in child.bases]
                gather(child, f"{prefix}{child.name}.")

    for module in ("core", "gui"):
        # Some of the stubs' arguments and members are named as Python's keywords are.
        text = re.sub(
            r"(?m)^( +)(None|True|False) = ", r"\1\2_ = ", (STUBS / f"_{module}.pyi").read_text("utf-8")
        )
        text = re.sub(r"(?m)^( *def \w+)\(.*", r"\1(): ...", text)
        gather(ast.parse(text), "")
    return classes


@cache
def kept_names():
    """The older names that QGIS assigns when it is imported."""
    text = "".join((STUBS / module / "__init__.py").read_text("utf-8") for module in ("core", "gui"))
    return set(re.findall(r"(?m)^ *(Q[\w.]+?)(?:\.__doc__)? = ", text))


def is_assigned(node):
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)


def in_qgis(path):
    owner, _, member = path.rpartition(".")
    if path in stub_classes() or path in kept_names():
        return True
    # An enum that has moved to the class Qgis leaves its members under their old class.
    if path.count(".") == 2 and owner not in stub_classes():
        return f"{path.split('.')[0]}.{member}" in kept_names()
    members, bases = stub_classes().get(owner, ((), ()))
    return member in members or any(
        in_qt(f"{base}.{member}")
        if base.startswith("Qt")
        else in_qgis(f"{base.removeprefix('_core.')}.{member}")
        for base in bases
    )


def in_qt(path):
    module, *names = path.split(".")
    try:
        reduce(getattr, names, import_module(f"qgis.PyQt.{module}"))
    except AttributeError:
        return False
    return True


def spelled_names():
    for path in PLUGIN.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        homes = {
            alias.name: node.module
            for node in nodes
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.")
            for alias in node.names
        }
        for node in nodes:
            name = ast.unparse(node) if isinstance(node, ast.Attribute | ast.Name) else ""
            if re.fullmatch(r"Q[\w.]+", name) and name.split(".")[0] in homes:
                yield homes[name.split(".")[0]], name


def test_every_name_exists():
    names = {(home, name) for home, name in spelled_names() if not name.endswith("Exception")}  # no stubs
    assert len(names) > 150
    assert not [
        name
        for home, name in sorted(names)
        if not (in_qt(f"{home.rpartition('.')[2]}.{name}") if "PyQt" in home else in_qgis(name))
    ]


def test_a_name_that_is_gone_would_be_noticed():
    assert not in_qt("QtCore.Qt.LeftButton")
    assert not any(map(in_qgis, ("QgsComposition", "QgsProject.writeAll", "QgsTask.Flag.Loud")))
