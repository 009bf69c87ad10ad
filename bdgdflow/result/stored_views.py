"""A result's map views read back from its styles, for maps outside QGIS.

Today's views may ask for columns that an older result lacks. The stored ones always fit their rows.
"""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from xml.etree.ElementTree import Element, fromstring  # nosec B405

import numpy as np
import pandas as pd

from bdgdflow.output.styles import LayerStyle, Swatch, View
from bdgdflow.result.reader import ResultFile
from network.common.errors import InputError, near_name
from network.common.text import Text

_USUAL_MM = {"line_width": 0.75, "size": 2.4}


def stored_view(result: ResultFile, name: str | None = None) -> View:
    """By default the first. Its styles are in the order of drawing, and a swatch is its `where` alone."""
    titles = dict(result.layer("views").sort_values("position")[["name", "title"]].to_numpy())
    name = name or next(iter(titles))
    if name not in titles:
        cause = Text('{path} has no map view "{name}".').format(path=result.path.name, name=name)
        remedy = Text("{near}It has: {known}.").format(near=near_name(name, titles), known=", ".join(titles))
        raise InputError(cause, remedy)
    styles = [
        _style(layer, fromstring(xml))  # nosec B314
        for layer, xml in result.styles(name).items()
        if layer != "feeders"
    ]
    return View(
        name, Text.verbatim(titles[name]), tuple(sorted(styles, key=lambda style: style.layer != "lines"))
    )


def _style(layer: str, root: Element) -> LayerStyle:
    rules, drawn = {rule.get("key"): rule for rule in root.iterfind(".//rules/rule")}, []
    for rule in (each for each in rules.values() if each.get("symbol")):
        symbol = next(each[0] for each in root.iter("symbol") if each.get("name") == rule.get("symbol"))
        options = {each.attrib["name"]: each.get("value", "") for each in symbol.iterfind("Option/Option")}
        rgb = (
            options.get("line_color")
            or options["outline_color" if options["outline_width"] == "0.5" else "color"]
        )
        swatch = Swatch(
            Text.verbatim(rule.get("label", "")),
            "#{:02x}{:02x}{:02x}".format(*map(int, rgb.split(","))),
            where=rule.get("filter"),
            size=next(float(options[key]) / mm for key, mm in _USUAL_MM.items() if key in options),
            close_up="scalemaxdenom" in rule.attrib,
        )
        drawn.append((int(symbol.attrib["pass"]), swatch))
    heading = rules["heading"].get("label", "") if "heading" in rules else ""
    swatches = tuple(swatch for _, swatch in sorted(drawn, key=lambda each: each[0]))
    tip = re.findall(r'WHEN "(\w+)" IS NOT NULL', root.findtext("mapTip") or "")
    return LayerStyle(layer, Text.verbatim(heading), swatches=swatches, other=None, tip=tuple(tip))


def drawn_rows(style: LayerStyle, rows: pd.DataFrame) -> np.ndarray:
    """The last swatch that takes each row when zoomed in, or -1. A style's conditions are also SQL."""
    conditions = [(swatch.where or "TRUE").replace("@map_scale", "1") for swatch in style.swatches]
    used = [name for name in rows if any(f'"{name}"' in condition for condition in conditions)]
    drawn = np.full(len(rows), -1)
    with closing(sqlite3.connect(":memory:")) as database:  # a copy, so a condition can reach nothing else
        pd.DataFrame(rows[used]).assign(place=np.arange(len(rows))).to_sql("layer", database, index=False)
        for number, condition in enumerate(conditions):
            drawn[[place for (place,) in database.execute(f"SELECT place FROM layer WHERE {condition}")]] = (  # nosec B608
                number  # nosec B608
            )
    return drawn
