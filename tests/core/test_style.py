import pytest

from planlib.core.output import style


def legend_of(names):
    figure, (ax,) = style.figure("Title", "Lines.", legend_rows=2, left=1.05)
    for name in names:
        ax.plot([0, 1], label=style.plain(name))
    style.legend(ax, 4)
    figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x1 <= figure.bbox.x1
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_legend_that_can_fit_keeps_its_names():
    names = ["Primer", "Gloss white", "Wood stain", "Façade paint", "mean promise"]
    assert legend_of(names) == names


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 4, 7])
@pytest.mark.parametrize("stem", ["Hexagon bolt, zinc plated, " * 5, "W" * 60, r"$\oops$" * 20])
def test_long_names_are_shortened_and_stay_distinct(stem, count):
    shown = legend_of([f"{stem} M{k}" for k in range(count)])
    assert [name[-2:] for name in shown] == [f"M{k}" for k in range(count)]
