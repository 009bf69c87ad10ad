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


def without_substation_problem(result, target):
    """A copy without the town's one problem that format 1, which had no substations, could not give."""
    shutil.copy(result, target)
    with closing(sqlite3.connect(target)) as database, database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')  # they call GDAL's functions
        ((rank,),) = database.execute("SELECT rank FROM problems WHERE topic = 'Substations'").fetchall()
        database.execute("DELETE FROM problems WHERE rank = ?", (rank,))
        database.execute("UPDATE problems SET rank = rank - 1 WHERE rank > ?", (rank,))
    return target
