"""Builds a set of specs, going on past those that fail."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from mortspec.cli.terminal import BAD_INPUT, MISSED, complain, progress
from mortspec.compiler.graph import Compiler
from mortspec.errors import MortspecError, Place, Problem, failure
from mortspec.methods.registry import Registry
from mortspec.render.formats import known_formats
from mortspec.render.report.findings import probability
from mortspec.render.report.verdict import coverage, expectations_of, method_of
from mortspec.render.site import Site
from mortspec.results.result import Result


@dataclass(frozen=True)
class Output:
    folder: Path
    formats: Sequence[str]
    templates: Path | None
    single_file: bool
    despite_misses: bool


class Builder:
    """`inputs` holds the files that each spec read when it last ran, and `failed` the specs that did not build."""

    def __init__(self, paths: Sequence[Path], plugins: Sequence[Path], output: Output | None) -> None:
        self.paths, self.plugins, self.output = paths or [Path("specs")], plugins, output
        self.inputs: dict[Path, set[Path]] = {}
        self.failed: set[Path] = set()
        self.reports: list[Path] = []

    def specs(self) -> list[Path]:
        found: dict[Path, Path] = {}
        for path in self.paths:
            files = sorted(path.rglob("*.toml")) if path.is_dir() else [path]
            for file in files:
                parts = file.relative_to(path).parts if path.is_dir() else (file.name.lstrip("."),)
                skipped = any(part.startswith(("_", ".")) or part == "site-packages" for part in parts)
                if not skipped and not (path.is_dir() and file.name in ("pyproject.toml", "ruff.toml")):
                    found.setdefault(file.resolve(), file)
        if not found or not any(path.exists() for path in self.paths):
            raise MortspecError(
                f"there are no specs to build in {', '.join(map(str, self.paths))}",
                "name a .toml file or a folder of them, or start one with `mortspec init`; names that start with _ are not built",
            )
        return list(found.values())

    def run(self, specs: Sequence[Path]) -> int:
        """The exit status."""
        registry, output, site = Registry(self.plugins), self.output, None
        try:
            if output:
                site = Site(
                    output.folder,
                    known_formats(output.formats, registry),
                    registry,
                    output.templates,
                    output.single_file,
                )
        finally:
            complain("warning", registry.problems)
        compiler, status, width = Compiler(registry), 0, max(len(path.stem) for path in specs)
        owners: dict[str, Path] = {}
        for path in self.specs():
            owners.setdefault(path.stem.casefold(), path)
        said: set[Problem] = set()
        with progress(len(specs)) as advance:
            for path in specs:
                advance(path.stem)
                owner = owners.get(path.stem.casefold(), path)
                try:
                    if owner != path:
                        raise MortspecError(
                            f"{owner} has the same name, and so the same output", "rename one", Place(path)
                        )
                    result, where = self._build(path, compiler, site)
                except MortspecError as error:
                    complain("error", [problem for problem in error.problems if problem not in said])
                    said.update(error.problems)
                    self.failed.add(path)
                    if site and owner == path:
                        site.failed(path.stem, "Failed")
                    status = BAD_INPUT
                    continue
                self.failed.discard(path)
                status = max(status, MISSED if result.misses else 0)
                click.echo(f"{path.stem:<{width}}  {summary(result)}{where}", file=sys.stdout)
        if site:
            site.finish(set().union(*self.inputs.values()))
        return status

    def _build(self, path: Path, compiler: Compiler, site: Site | None) -> tuple[Result, str]:
        compiled = compiler.compile(path)
        self.inputs[path] = {path.resolve(), *compiled.ledger.readings}
        complain(
            "warning",
            [problem if problem.place else replace(problem, place=Place(path)) for problem in compiled.ledger.warnings],
        )
        if (result := compiled.result) is None:
            raise failure(compiled.problems)
        complain("error", result.misses)
        if site is None or self.output is None:
            return result, ""
        if result.misses and not self.output.despite_misses:
            site.failed(path.stem, "Missed an expectation")
            return result, "; not written (--despite-misses writes it)"
        self.reports.append(site.publish(result, self.inputs[path]))
        return result, f" -> {self.reports[-1]}"


def summary(result: Result) -> str:
    tests = result.evidence.tests if result.evidence else None
    parts = [method_of(result) or "study", coverage(result)]
    if tests and tests.chi_square and tests.chi_square.p is not None:
        parts.append(f"chi-square {probability(tests.chi_square.p)}")
    elif tests:
        parts.append(f"A/E {tests.actual / tests.expected:.1%}")
    elif result.comparisons and (ratio := result.comparisons[0].total["ratio"]) is not None:
        parts.append(f"A/E {ratio:.1%} on {result.comparisons[0].name}")
    if account := result.reconciliation:
        parts.append(f"{account.used:,} of {account.read:,} records used")
    return "; ".join(filter(None, [*parts, expectations_of(result)]))
