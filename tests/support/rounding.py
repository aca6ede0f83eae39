"""A schedule file as a person would type it."""

import csv
import io
from datetime import datetime, timedelta


def rounded(text):
    """With times to the minute, and volumes and rates to the barrel, or to the unit of their column."""
    rows = list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))
    for row in rows:
        for column, cell in row.items():
            if cell and column in ("start", "end"):
                row[column] = _to_the_minute(cell)
            elif cell and column.startswith(("volume", "rate")):
                row[column] = f"{float(cell):.{3 * ('kbbl' in column or 'Mbbl' in column)}f}"
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def _to_the_minute(cell):
    if ":" not in cell:
        return f"{round(float(cell.removesuffix(' h')) * 60)} min"
    return (datetime.fromisoformat(cell) + timedelta(seconds=30)).isoformat(" ", "minutes")
