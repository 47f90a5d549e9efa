"""The command line. Each command imports what it needs when it runs, so that --help is immediate."""

import atexit
import gc
import io
import os
import sys
from typing import Any

import click

from mortspec import __version__
from mortspec.cli.build import build, check
from mortspec.cli.expose import expose
from mortspec.cli.init import init
from mortspec.cli.methods import methods, schema
from mortspec.cli.tables import convert, diff, search, show
from mortspec.cli.terminal import BAD_INPUT, complain
from mortspec.errors import MortspecError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a Windows pipe cannot hold every title
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small, more threads only cost time
        gc.set_threshold(200_000)  # a build makes many small objects and few cycles
        atexit.register(gc.freeze)  # and collecting them as the process ends is wasted time
        try:
            return super().invoke(ctx)
        except MortspecError as error:
            complain("error", error.problems)
            ctx.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="mortspec %(version)s")
def main() -> None:
    """Compile mortality tables from TOML specs.

    Start with `mortspec init --data FILE` or `mortspec init --example cmi-00`, then `mortspec build`.

    Exit status: 0 done, 1 an [[expect]] was missed, 2 a bad spec, bad data or bad usage.
    """


for _command in (build, check, init, show, diff, convert, search, expose, methods, schema):
    main.add_command(_command)
