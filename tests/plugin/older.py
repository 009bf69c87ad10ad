import shutil
import sqlite3
from contextlib import closing


def as_format_1(result, target):
    """A copy of a result without what format 2 added for the dock."""
    shutil.copy(result, target)
    with closing(sqlite3.connect(target)) as database:
        database.executescript(
            """DROP TABLE problems;
            DELETE FROM gpkg_geometry_columns WHERE table_name = 'problems';
            DELETE FROM gpkg_contents WHERE table_name = 'problems';
            DELETE FROM run WHERE key = 'headline';
            UPDATE run SET value = '1' WHERE key = 'format_version';"""
        )
    return target
