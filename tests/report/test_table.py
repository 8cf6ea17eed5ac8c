import numpy as np
import pandas as pd
import pytest

from syncstudy.report.table import Table, latex_text, number, percent, plain


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0"), (0.35, "0.350"), (99.97, "100"), (12345.6, "12346"), (-np.inf, "-∞")],
)
def test_numbers_keep_their_significant_digits(value, text):
    assert number(value) == text


def test_a_rate_is_never_rounded_to_none_or_all():
    assert [percent(v) for v in (0, 1e-4, 0.9999, 1)] == ["0%", "0.01%", "99.99%", "100%"]


def test_csv_keeps_labels_as_text_and_numbers_in_full():
    data = pd.DataFrame({"label": ["=1+1", "a,b"], "value": [-1 / 3, np.nan]})
    table = Table("t", "T", "", data, {"label": plain("label")})
    assert table.csv() == b'label,value\n\'=1+1,-0.3333333333333333\n"a,b",\n'


def test_latex_keeps_labels_as_text():
    assert latex_text(r"a_b% $x$ <b> \z") == (
        r"a\_b\% \$x\$ \textless{}b\textgreater{} \textbackslash{}z"
    )
