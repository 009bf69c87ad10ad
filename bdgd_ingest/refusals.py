"""Why a file cannot be read, each cause with its remedy."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bdgd_ingest.file_names import name_at_fault
from network.common.errors import InputError, near_name
from network.common.text import Text


@dataclass(frozen=True)
class Refusal:
    """Called with the values of its fields, it gives the error to raise."""

    cause: Text
    remedy: Text

    def __call__(self, **values: object) -> InputError:
        return InputError(self.cause.format(**values), self.remedy.format(**values))


def at_line(path: Path, line: int) -> Text:
    return Text('"{path}", line {line}').format(path=path, line=line)


def no_such_file(path: Path) -> InputError:
    try:
        siblings = [sibling.name for sibling in islice(path.parent.iterdir(), 5000)]
    except OSError:
        siblings = []
    return _NO_SUCH_FILE(path=path, hint=near_name(path.name, siblings))


def unreadable(path: Path, error: OSError) -> InputError:
    return name_at_fault(path, error) or _UNREADABLE(path=path, reason=error.strerror or str(error))


def unwritable(path: Path, error: OSError) -> InputError:
    return name_at_fault(path, error) or _UNWRITABLE(path=path, reason=error.strerror or str(error))


_NO_SUCH_FILE = Refusal(Text('"{path}" does not exist.'), Text("{hint}Check the path."))
_UNREADABLE = Refusal(
    Text('Cannot read "{path}": {reason}.'),
    Text("Close any program that holds it open, and check your permissions."),
)
_UNWRITABLE = Refusal(
    Text('Cannot write to "{path}": {reason}.'),
    Text("Free some disk space, or choose a folder that you can write to."),
)

# Tables and text

NOT_A_FILE = Refusal(Text('"{path}" is not a file.'), Text("Name the file itself, not its folder."))
TOO_LARGE = Refusal(
    Text('"{path}" is over the limit of {limit} MB for tables and settings.'),
    Text("Check that it is the right file, and keep only the rows that are needed."),
)
TOO_MANY_ROWS = Refusal(
    Text('"{path}" has more than {limit:,} rows, the limit for this table.'),
    Text("Check that it is the right file, or split it by feeder and run each part by itself."),
)
NOT_TEXT = Refusal(
    Text(
        '"{path}" is damaged, has a password, or is in a format that is not read (such as .xls, .ods or '
        "Strict Open XML)."
    ),
    Text("Save tables as CSV or as .xlsx without a password, and settings as plain text."),
)
NO_HEADER = Refusal(
    Text('"{path}" has no header row with the expected columns.'),
    Text("Start the table with a row of column names: {columns}."),
)
NO_TABLE_COLUMN = Refusal(
    Text('"{path}" has no column "{column}".'), Text("{hint}The table needs the columns: {all}.")
)
MISTYPED_COLUMN = Refusal(
    Text('"{path}" has the unknown column "{column}".'),
    Text('Did you mean "{near}"? Correct the name, or delete the column.'),
)
REPEATED_COLUMN = Refusal(Text('"{path}" has the column "{column}" twice.'), Text("Keep one of them."))
RAGGED_ROW = Refusal(
    Text(
        '"{path}", line {line}: there is {count} cell, but the header has {width}.',
        '"{path}", line {line}: there are {count} cells, but the header has {width}.',
    ),
    Text("Look for a file cut short, or a decimal comma among columns separated by commas."),
)
OPEN_QUOTE = Refusal(
    Text('"{path}", line {line}: a quote is opened and never closed.'), Text("Close the quote, or delete it.")
)
NOT_A_NUMBER = Refusal(
    Text('{place}: "{value}", in column "{column}", is not a number.'),
    Text("Write the number alone, with no unit, % or date format, or leave the cell empty."),
)
AMBIGUOUS_NUMBER = Refusal(
    Text('{place}: in "{value}", in column "{column}", the mark may be for decimals or for thousands.'),
    Text("Write thousands with no mark (1234), and decimals with another number of places (1.2340)."),
)
SHORTENED_ID = Refusal(
    Text('{place}: "{value}", in column "{column}", is an id that a spreadsheet shortened, losing digits.'),
    Text("Format the column as text and copy the ids again."),
)
CUT_BY_SPREADSHEET = Refusal(
    Text("{place}: the table ends at the last row of a spreadsheet, which drops any that follow."),
    Text("Export it again without passing through Excel. If it is whole, insert an empty line at its top."),
)

# A BDGD

NOT_LOCAL = Refusal(
    Text('"{path}" is not a local path.'), Text("Download the file, and say where it is on your computer.")
)
NOT_A_BDGD = Refusal(
    Text('"{path}" is not a BDGD: it holds none of its layers (SSDMT, SEGCON, UNSEMT, UNTRMT).'),
    Text("Name the .gdb folder, ANEEL's zip, a GeoPackage, or a folder of shapefiles or CSV tables."),
)
DAMAGED = Refusal(
    Text('"{path}" is incomplete or damaged ({reason}).'), Text("Download, copy or export it again.")
)
BEING_WRITTEN = Refusal(
    Text('"{path}" keeps changing while it is read.'),
    Text("Wait until the program that is writing it has finished, and try again."),
)
PART_MISSING = Refusal(
    Text('The shapefile "{path}" has no {suffix} file.'),
    Text("Copy each layer's .shp, .shx, .dbf and .prj files together."),
)
CANNOT_UNZIP = Refusal(
    Text('"{path}" has a password, or uses a compression that is not read.'),
    Text("Extract it, and name the extracted folder."),
)
ZIP_CLIMBS_OUT = Refusal(
    Text('"{path}" holds "{member}", which points outside the zip.'),
    Text("Do not extract this file; get another copy from a source that you trust."),
)
ZIP_TOO_LARGE = Refusal(
    Text('"{path}" would unpack to {size:.1f} GB: over {ratio} times its size, or over {limit} GB.'),
    Text("If you trust the file, extract it and name the extracted folder."),
)
TOO_MANY_FILES = Refusal(
    Text('"{path}" holds more than {limit} files.'), Text("Name the folder that holds the BDGD alone.")
)
TOO_DEEP = Refusal(
    Text('"{path}" has more than {folders} levels of folders or {zips} levels of zips.'),
    Text("Extract it, if it is a zip, and name the folder that holds the BDGD."),
)
NO_LAYER = Refusal(
    Text('"{path}" has no layer {layer}.'),
    Text("{hint}Export it again with SSDMT, SEGCON, UNSEMT and UNTRMT (or UNTRD) at least."),
)
TWO_LAYERS = Refusal(
    Text('"{path}" has more than one layer {layer}: {first} and {second}.'),
    Text("Name one BDGD alone, remove the spare layer or, if they are parts of one, join them."),
)
NO_COLUMN = Refusal(
    Text('Layer {layer} of "{path}" has no column {column}.'),
    Text("{hint}Export the layer again with all its columns."),
)
NO_FEEDERS = Refusal(
    Text('"{path}" has no feeder: neither CTMT nor SSDMT names one.'),
    Text("Check the filter that it was exported with."),
)
UNKNOWN_FEEDER = Refusal(
    Text('There is no feeder "{name}" in "{path}".'),
    Text('{hint}"bdgdflow feeders" lists the file\'s feeders.'),
)
UNKNOWN_SUBSTATION = Refusal(
    Text('No feeder of "{path}" leaves substation "{name}".'),
    Text('{hint}"bdgdflow feeders" lists the feeders and their substations.'),
)
NO_LIBRARY = Refusal(
    Text('Reading "{path}" needs pyogrio or fiona, and neither is installed.'),
    Text('Install one of them: "pip install pyogrio".'),
)
NO_OPENPYXL = Refusal(
    Text('Reading the workbook "{path}" needs openpyxl, which is not installed.'),
    Text('Save the table as CSV, or install the library: "pip install openpyxl".'),
)
