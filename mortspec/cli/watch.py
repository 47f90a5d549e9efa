"""Rebuilds what a saved file affects. Polling works on every system and on network drives."""

import time
from collections.abc import Iterable
from pathlib import Path

import click

from mortspec.cli.builder import Builder
from mortspec.cli.terminal import complain
from mortspec.errors import MortspecError

Stamps = dict[Path, tuple[int, int] | None]


def keep_building(builder: Builder) -> None:
    seen = _stamps(_watched(builder))
    click.echo("Watching for changes; Ctrl-C stops.", err=True)
    try:
        while True:
            time.sleep(0.3)
            now = _stamps(_watched(builder))
            changed = {path for path, stamp in now.items() if seen.get(path) != stamp}
            try:
                if changed and (specs := _affected(builder, changed)):
                    builder.run(specs)
            except MortspecError as error:
                complain("error", error.problems)
            # Files saved during the build keep their earlier stamps, and so are noticed next time.
            seen = _stamps(_watched(builder) - now.keys()) | now
    except KeyboardInterrupt:
        click.echo("Stopped.", err=True)


def _affected(builder: Builder, changed: set[Path]) -> list[Path]:
    everything = bool(changed & _shared(builder))
    return [
        spec
        for spec in builder.specs()
        if everything or spec not in builder.inputs or changed & _rests_on(builder, spec)
    ]


def _rests_on(builder: Builder, spec: Path) -> set[Path]:
    """A spec that failed may be waiting for a file, which shows as a change in the folder."""
    inputs = builder.inputs.get(spec, {spec.resolve()})
    return inputs | ({path.parent for path in inputs} if spec in builder.failed else set())


def _shared(builder: Builder) -> set[Path]:
    templates = builder.output.templates if builder.output else None
    return {*builder.plugins, *(templates.rglob("*") if templates else ())}


def _watched(builder: Builder) -> set[Path]:
    try:
        specs = builder.specs()
    except MortspecError:
        specs = []
    return _shared(builder).union(*(_rests_on(builder, spec) for spec in specs))


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = (status.st_mtime_ns, status.st_size)
        except OSError:
            stamps[path] = None
    return stamps
