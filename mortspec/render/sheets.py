"""A sheet as CSV."""

from pathlib import Path

from mortspec.model.sheet import Sheet
from mortspec.render.templates import render


def csv_of(sheet: Sheet, templates: Path | None = None) -> bytes:
    return render("csv/sheet.csv", templates, sheet=sheet).encode("utf-8", "replace")
