"""None: the comparison's map views show what changed."""

from bdgdflow.charts.catalogue import Chart

CHARTS: tuple[Chart, ...] = ()
