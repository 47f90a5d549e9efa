import numpy as np
import pytest
from mortspec_spencer import Spencer

import mortspec
from mortspec.testing import check_method


def test_it_passes_the_basic_checks():
    check_method(Spencer, "ages = [30, 100]")


def test_a_cubic_is_left_unchanged(tmp_path):
    ages = np.arange(40, 90)
    q = 0.001 + 2e-7 * (ages - 30) ** 3
    rows = "".join(f"{age},1000,{1000 * rate}\n" for age, rate in zip(ages, q, strict=True))
    (tmp_path / "data.csv").write_text("age,exposure,deaths\n" + rows)
    (tmp_path / "t.toml").write_text('data = { file = "data.csv", exposure = "initial" }\nformula.method = "spencer"')
    assert mortspec.build(tmp_path / "t.toml").table.q == pytest.approx(q[10:-10])
