"""One consumer's voltage through the year, and where it is lost: the answer to a complaint."""

from bdgdflow.consumer_card.chart import card_chart
from bdgdflow.consumer_card.voltages import Card, consumer_voltages
from bdgdflow.consumer_card.words import card_lines

__all__ = ["Card", "card_chart", "card_lines", "consumer_voltages"]
