"""A chart's margins, from counts of characters and lines.

Matplotlib's own layout measures every label twice, which takes as long as drawing the chart.
"""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

_CHARACTER_IN, _TITLE_LINE_IN, _AXIS_NAME_IN, _TICKS_IN, _RIGHT_IN = 0.075, 0.18, 0.22, 0.24, 0.22


class Margins(LayoutEngine):
    """For one set of axes with a title above, and a legend of height `legend_in` below."""

    _adjust_compatible = _colorbar_gridspec = True

    def __init__(self, legend_in: float = 0.0) -> None:
        super().__init__()
        self._legend_in = legend_in

    def execute(self, fig: Figure) -> None:
        axes, (width_in, height_in) = fig.axes[0], fig.get_size_inches()
        title_pad_in = axes.titleOffsetTrans.transform((0, 0))[1] / fig.dpi  # type: ignore[attr-defined]
        top_in = 0.04 + title_pad_in + _TITLE_LINE_IN * (axes.get_title("left").count("\n") + 1)
        left_in = 0.14 + _CHARACTER_IN * _longest_y_label(axes) + _AXIS_NAME_IN * bool(axes.get_ylabel())
        bottom_in = self._legend_in + _TICKS_IN + _AXIS_NAME_IN * bool(axes.get_xlabel())
        axes.set_position(
            (
                left_in / width_in,
                bottom_in / height_in,
                max(1 - (left_in + _RIGHT_IN) / width_in, 0.1),
                max(1 - (bottom_in + top_in) / height_in, 0.1),
            )
        )


def _longest_y_label(axes: Axes) -> int:
    low, high = sorted(axes.get_ylim())
    shown = [tick for tick in axes.get_yticks() if low <= tick <= high]
    return max(map(len, axes.yaxis.get_major_formatter().format_ticks(shown)), default=0)
