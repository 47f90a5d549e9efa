"""The manual's examples, run in order, page by page, beside the example data.

A block with a title is saved under that name, a console block's commands must print what it shows, and a
Python block is run. Any other TOML must pass the schema.
"""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if b"```" in page.read_bytes()], ids=lambda page: page.name)
def test_examples_do_what_the_page_shows(page, folder, monkeypatch):
    folder.examples()
    monkeypatch.syspath_prepend(folder.path)
    schema = jsonschema.Draft202012Validator(json.loads(folder.run("schema").stdout))
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            folder.write(title, text)
        elif language == "toml":
            schema.validate(json.loads(json.dumps(tomllib.loads(text), default=str)))
        elif language == "python":
            runpy.run_path(folder.write("example.py", text))
        elif language == "console":
            for command, shown in re.findall(r"^\$ mortspec (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                output = folder.run(*shlex.split(command), status=2 * shown.startswith("error")).output
                assert re.fullmatch(re.escape(shown).replace(re.escape("...\n"), "(?s:.*)"), output), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_parts_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert runpy.run_path(ROOT / "docs/generate.py")["regenerated"](text) == text, "run python docs/generate.py"
    links = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
