import pandas as pd
import pytest

from planlib.core.estimates import Estimate, estimate_table
from planlib.core.output import style
from planlib.core.output.claims import Claim, audit
from planlib.core.output.display import Table, readable


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (1234.567, None, "1,234.57"),
        (-1e-12, ".2f", "0.00"),
        (-2.5, None, "−2.50"),
        (0.999, ".1%", "99.9%"),
        (True, None, "yes"),
        (Estimate(2.0, -0.5, 4.5), None, "2.00 (−0.50 to 4.50)"),
    ],
)
def test_readable(value, spec, text):
    assert readable(value, spec) == text


def test_names_stay_text_in_tables():
    table = Table(pd.DataFrame({"<b>": [1.0]}, index=["$x$ & 5%"]))
    assert "&lt;b&gt;" in table._repr_html_() and "<b>" not in table._repr_html_()
    assert r"\$x\$ \& 5\%" in table._repr_latex_()


def test_names_stay_text_in_figures():
    figure, (ax,) = style.figure(r"$\title$", '"><b>')
    ax.plot([1, 2], label=style.plain(r"_$\oops$"))
    style.legend(ax)
    style.period_axis(ax, ["$a$", "<b>"])
    svg = figure.to_svg().decode()
    assert all(text in svg for text in (r"$\title$", r"_$\oops$", "$a$", "&lt;b&gt;"))
    assert "<b>" not in figure._repr_html_()


@pytest.mark.parametrize(
    ("computed", "fitted", "status"),
    [(838.0749, False, "reproduced"), (838.0751, False, "differs"), (838.07, True, "fitted")]
    + [(float("nan"), False, "differs")],
)
def test_a_status_comes_from_the_printed_precision(computed, fitted, status):
    assert Claim("cost", 838.07, 0.01, computed, fitted=fitted).status == status


def test_an_audit_states_a_shared_note_once():
    text = repr(audit([Claim(item, 1, 0.1, 2.0, "Cause unknown.") for item in "ab"], notes=True))
    assert text.count("differs, note\u00a01") == 2
    assert text.count("Cause unknown.") == 1


def words(table):
    return [line.split() for line in repr(table).splitlines()]


def test_an_audit_puts_each_value_under_its_heading():
    claims = [Claim("cost", 838.07, 0.01, 838.0604), Claim("total", 399_000, 1000, 398_765.4)]
    assert words(audit(claims)) == [
        ["item", "printed", "computed", "status"],
        ["cost", "838.07", "838.0604", "differs"],
        ["total", "399,000", "398,765", "reproduced"],
    ]


def test_each_column_has_its_own_format_and_hidden_rows_are_counted():
    frame = pd.DataFrame({"share": 0.125, "cost": 1234.5, "risk": 0.000_012_34}, index=range(5))
    assert words(Table(frame, {"share": ".1%"}, max_rows=2)) == [
        ["share", "cost", "risk"],
        *[["12.5%", "1,234.50", "1.23e-05"]] * 2,
        ["...", "and", "3", "more", "rows"],
    ]


def test_missing_values_and_dates():
    values = None, pd.NA, float("nan"), pd.Timestamp("2025-03-01")
    assert list(map(readable, values)) == ["–", "–", "–", "2025-03-01"]


def test_an_estimate_takes_three_columns():
    table = estimate_table(["a"], {"cost": Estimate(2, 1, 4)})
    assert table.loc["a"].to_dict() == {"cost": 2, "cost_low": 1, "cost_high": 4}


def test_a_difference_is_unexplained_unless_its_note_gives_a_cause():
    notes = "", "Cause unknown.", "The paper rounds z."
    assert [Claim("cost", 1, 0.1, 2, note).unexplained for note in notes] == [True, True, False]
    assert not Claim("cost", 1, 0.1, 1).unexplained
