"""A result as a KMZ for a phone or Google Earth: one map view, with names, for a field crew."""

from __future__ import annotations

import html
import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape  # nosec B406

import numpy as np
import pandas as pd
import shapely

from bdgdflow.base.layers import result_layers
from bdgdflow.common.language import checked_language
from bdgdflow.output.schema import Layer
from bdgdflow.output.styles import LayerStyle, Swatch, View
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.result.stored import StoredResult
from bdgdflow.result.stored_views import drawn_rows, stored_view
from network.common.errors import InputError
from network.common.text import Text

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# What can name a consumer: its own layer, its service drop and bus, and what is said of them.
_OF_CONSUMERS = ("consumers", "buses", "findings", "problems")
# ...unless it is said of one of these.
_EQUIPMENT = (
    *("UNTRMT", "UNTRD", "UNSEMT", "UNREMT", "UNCRMT", "SSDMT", "SSDBT"),
    *("transformers", "devices", "regulators", "capacitors", "protection_work"),
)
_IDS = ("cod_id", "pac", "pac_1", "pac_2", "message")
MOST_FEATURES = 10_000  # Google Earth refuses more, on a telephone and on the web
_JOINED_BY = {"lines": ("level", "phases", "conductor"), "buses": ("level",)}
_ICON, _ICON_PIXELS = "dot.png", 32


def export_kmz(
    result: StoredResult,
    path: str | os.PathLike[str],
    *,
    feeders: Sequence[str] = (),
    view: str | None = None,
    lv: bool = False,
    consumer_ids: bool = False,
    language: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a map view, by default the first: its MV part and the transformers, and with `lv` its LV too.

    Where it would pass Google Earth's 10,000 features, the spans of one class are joined.
    Nothing in the file names a consumer unless `consumer_ids` is given.
    """
    target = Path(path)
    check_target(target, overwrite, suffix=".kmz")
    language = checked_language(language) if language else result.language
    chosen, shown = result.known_feeders(feeders) or result.feeder_ids, stored_view(result, view)
    crs = result.layer("feeders", chosen[0]).crs
    if crs is None or not (crs.is_geographic or crs.is_projected):
        cause = Text("{path} has no coordinate system, so its place on the Earth is not known.")
        raise InputError(cause.format(path=result.path), Text("Run the study on a BDGD that has one."))
    kml = _Kml(result, _styles(result, shown), language, lv, consumer_ids)
    with (
        replacing(target) as draft,
        explaining_storage_faults(target),
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        with archive.open("doc.kml", "w", force_zip64=len(chosen) > 500) as document:
            for piece in kml.document(f"{result.path.stem}: {shown.title.say(language)}", chosen):
                document.write(piece.encode())
        archive.writestr(_ICON, _white_dot())
    return target


def _styles(result: StoredResult, view: View) -> list[LayerStyle]:
    """A crew finds its way by the transformers, so they are there in every view."""
    drawn = [style.layer for style in view.styles]
    plain = Swatch(Text("Transformers"), "#ffffff")
    tip = ("rating_kva", "loading_pct", "year_loading_pct")
    transformers = LayerStyle("transformers", Text(""), swatches=(plain,), tip=tip)
    return [*view.styles, *[transformers] * ("transformers" in result.layers and "transformers" not in drawn)]


class _Kml:
    def __init__(
        self, result: StoredResult, styles: list[LayerStyle], language: str, lv: bool, consumer_ids: bool
    ) -> None:
        self._result, self._styles, self._language = result, styles, language
        self._lv, self._consumer_ids = lv, consumer_ids
        self._layers = result_layers(result.declared_studies)

    def document(self, title: str, feeders: Sequence[str]) -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        yield f"<Document>{_tag('name', title)}{_tag('description', self._legend())}\n"
        for style in self._styles:
            for number, swatch in enumerate(style.swatches):
                yield _style(
                    f"{style.layer}_{number}", swatch, is_named=style.layer not in ("lines", *_OF_CONSUMERS)
                )
        counts = (len(self._rows(style, feeder)) + 2 for feeder in feeders for style in self._styles)
        joins = any(count > MOST_FEATURES for count in accumulate(counts))  # folders count too
        for feeder in feeders:
            yield f"<Folder>{_tag('name', feeder)}"
            for style in self._styles:
                if placemarks := "".join(self._placemarks(style, feeder, joins=joins)):
                    name = f"{feeder}: {self._layers[style.layer].title.say(self._language)}"
                    yield f"<Folder>{_tag('name', name)}\n{placemarks}</Folder>"
            yield "</Folder>"
        yield "</Document></kml>"

    def _legend(self) -> str:
        return "".join(
            f"<p><b>{html.escape(style.heading.say(self._language))}</b><br/>"
            + "<br/>".join(
                f'<font color="{each.color}">■</font> {html.escape(each.label.say(self._language))}'
                for each in style.swatches
            )
            + "</p>"
            for style in self._styles
            if style.swatches
        )

    def _rows(self, style: LayerStyle, feeder: str) -> Any:
        rows = self._result.layer(style.layer, feeder)
        rows["swatch"] = drawn_rows(style, rows)
        rows = rows[(rows["swatch"] >= 0) & rows.geometry.notna()]
        if style.layer == "buses":  # a dot on every sound pole would bury the transformers
            rows = (
                rows[[not style.swatches[number].close_up for number in rows["swatch"]]]
                if len(rows)
                else rows
            )
        if "level" in rows and not self._lv:
            rows = rows[(rows["level"] != "LV") | (style.layer == "transformers")]
        return rows

    def _placemarks(self, style: LayerStyle, feeder: str, *, joins: bool) -> Iterator[str]:
        rows, layer = self._rows(style, feeder), self._layers[style.layer]
        if joins and style.layer in _JOINED_BY and len(rows):
            shared = [name for name in _JOINED_BY[style.layer] if name in rows]
            rows, style = _joined(rows, shared), replace(style, tip=(*shared, "length_km"))
        for row in rows.to_crs(4326).to_dict("records"):
            about = row.get("layer")
            is_private = about == "RAMLIG" or (style.layer in _OF_CONSUMERS and about not in _EQUIPMENT)
            known = {
                name: value
                for name, value in row.items()
                if pd.notna(value) and not (is_private and name in _IDS and not self._consumer_ids)
            }
            name = (
                known.get("cod_id")
                or known.get("pac")
                or style.swatches[row["swatch"]].label.say(self._language)
            )
            yield (
                f"<Placemark>{_tag('name', name)}{_tag('description', self._balloon(layer, style, known))}"
                f"<styleUrl>#{style.layer}_{row['swatch']}</styleUrl>{_geometry(row['geometry'])}</Placemark>\n"
            )

    def _balloon(self, layer: Layer, style: LayerStyle, row: dict[str, Any]) -> str:
        columns = [
            layer.columns[name]
            for name in dict.fromkeys(("cod_id", "feeder", *style.tip))
            if name in row and name in layer.columns
        ]
        cells = (
            [html.escape(text.say(self._language)) for text in (each.alias, each.shown(row[each.name]))]
            for each in columns
        )
        return "<br/>".join(f"{alias}: <b>{value}</b>" for alias, value in cells)


def _joined(rows: Any, shared: list[str]) -> Any:
    """A row for each class of the legend and each value of the `shared` columns."""
    joined = []
    for _, some in rows.groupby(["swatch", *shared], dropna=False):
        row, parts = (
            some.iloc[0][["feeder", "swatch", *shared]].to_dict(),
            shapely.get_parts(some.geometry.to_numpy()),
        )
        if "length_km" in some:
            lines = shapely.line_merge(shapely.multilinestrings(parts))
            joined.append(row | {"geometry": lines, "length_km": some["length_km"].sum()})
        else:
            joined.append(row | {"geometry": shapely.multipoints(parts)})
    return type(rows)(joined, crs=rows.crs)


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(_NOT_IN_XML.sub(chr(0xFFFD), text))}</{name}>"


def _style(name: str, swatch: Swatch, *, is_named: bool) -> str:
    red, green, blue = (swatch.color[start : start + 2] for start in (1, 3, 5))
    color = f"<color>ff{blue}{green}{red}</color>"
    # The balloon leaves out the name, which a viewer would read as HTML. The description has it, escaped.
    return (
        f'<Style id="{name}"><IconStyle>{color}<scale>{0.55 * swatch.size:.2f}</scale>'
        f"<Icon><href>{_ICON}</href></Icon></IconStyle>"
        f"<LabelStyle><scale>{0.7 * is_named}</scale></LabelStyle>"
        f"<LineStyle>{color}<width>{3 * swatch.size:.1f}</width></LineStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
    )


def _geometry(geometry: Any) -> str:
    kind = "Point" if shapely.get_dimensions(geometry) == 0 else "LineString"
    places = (
        " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(part))
        for part in shapely.get_parts(geometry)
    )
    parts = [f"<{kind}><coordinates>{place}</coordinates></{kind}>" for place in places]
    return parts[0] if len(parts) == 1 else f"<MultiGeometry>{''.join(parts)}</MultiGeometry>"


def _white_dot() -> bytes:
    """The viewer tints it. It is carried in the file, as a crew may have no signal."""
    from matplotlib.image import imsave

    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, _ICON_PIXELS)] * 2))
    pixels = np.stack([radius < 0.78] * 3 + [radius < 0.98], axis=-1).astype(float)
    image = io.BytesIO()
    imsave(image, pixels, format="png")
    return image.getvalue()
