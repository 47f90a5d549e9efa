"""What users stored with format 1 must open in every later version. Never regenerate these files."""

import json

import numpy as np
import pytest

import mortspec


def keys(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}.{name}") for name, item in value.items()))
    return {path}.union(*(keys(item, path) for item in value)) if isinstance(value, list) else {path}


@pytest.mark.parametrize("name", ["stored.toml", "stored.json"])
def test_a_stored_spec_and_result_open_whole(root, name):
    table = mortspec.read_table(root / "tests/data/format-1" / name)
    assert table.q == pytest.approx(np.arange(60, 67) / 10_000)
    assert (table.title, table.select.q.tolist()) == ("A stored spec", [[0.005], [0.005]])


def test_no_key_of_the_result_is_lost(root):
    folder = root / "tests/data/format-1"
    assert keys(json.loads((folder / "stored.json").read_bytes())) <= keys(
        mortspec.build(folder / "stored.toml").to_dict()
    )
