"""A stored result as one HTML file to read and print, and as a spreadsheet."""

from bdgdflow.report.page import write_report
from bdgdflow.report.workbook import write_xlsx

__all__ = ["write_report", "write_xlsx"]
