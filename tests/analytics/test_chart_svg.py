"""The quick way to an SVG gives the very picture that Matplotlib's own does."""

import io

import matplotlib
from matplotlib.figure import Figure

from analytics.charts.svg import svg_text


def crowded_figure():
    """Long labels squeeze the panels, so that the layout's passes choose different ticks."""
    figure = Figure(figsize=(6, 4), layout="constrained")
    above, below = figure.subplots(2, 1, sharex=True)
    above.semilogy([1e6, 1e6 + 37], [0.02, 900])
    below.barh(["a very long name of a failure mode", "leak"], [20, 30], left=1e6)
    above.set(ylabel="Rate", title="Two\nlines")
    below.set_xlabel("Age")
    note = "A note that wraps at the edge of the figure, wherever the layout has moved it"
    below.text(0.5, 0.5, note, wrap=True, transform=below.transAxes)
    above.legend(["Fitted"])
    return figure


def test_it_is_what_savefig_writes():
    saved = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "same", "svg.fonttype": "none"}):
        crowded_figure().savefig(saved, format="svg", metadata={"Date": None, "Creator": None, "Title": "Pumps"})
        assert svg_text(crowded_figure(), "Pumps") == saved.getvalue()
