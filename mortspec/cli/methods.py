"""mortspec methods and mortspec schema."""

import json
import textwrap
from pathlib import Path

import click

from mortspec.cli.terminal import plugin_option, registry_of
from mortspec.errors import MortspecError, suggestion

_TITLES = {"formula": "Formulas", "adjustment": "Adjustments", "select": "Select methods", "format": "Added formats"}


@click.command()
@click.argument("name", required=False)
@plugin_option
def methods(name: str | None, plugins: tuple[Path, ...]) -> None:
    """List the installed methods, or explain one."""
    from mortspec.methods import manual

    registry = registry_of(plugins)
    if name is None:
        for kind, models in registry.methods.items():
            if models:
                click.secho(_TITLES[kind], bold=True)
                for key, model in sorted(models.items()):
                    click.echo(f"  {key:<24}{manual.description(model).partition(chr(10))[0]}")
        click.echo("\n`mortspec methods NAME` shows a method's options and an example.")
        return
    found = [models[name] for models in registry.methods.values() if name in models]
    if not found:
        known = [key for models in registry.methods.values() for key in models]
        raise MortspecError(f'"{name}" is not a known method', suggestion(name, known, "methods"))
    for model in found:
        click.secho(f"{name} ({model.kind}, from {registry.plugins[model]})", bold=True)
        click.echo(f"\n{manual.description(model)}\n\nOptions")
        for option in manual.options_of(model):
            default = f" ({option.default if option.default == 'required' else f'default {option.default}'})" * bool(
                option.default
            )
            click.echo(
                textwrap.fill(f"  {option.key:<14}{option.description}{default}", 100, subsequent_indent=" " * 16)
            )
        click.echo(f"\nExample\n{textwrap.indent(manual.example(model), '  ')}\n")


@click.command()
@plugin_option
def schema(plugins: tuple[Path, ...]) -> None:
    """Print a JSON Schema of specs, for editors."""
    from mortspec.spec.schema import json_schema

    click.echo(json.dumps(json_schema(registry_of(plugins)), indent=2))
