"""The reliability diagram."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from hstar_bayes.plots import style

ROOT = Path(__file__).parents[2]
PATH = Path("docs/images/reliability.png")
SIZES = (10, 30, 100)


def draw(cells: dict) -> Path:
    """Plot summaries that are keyed by truth and size, then by model: a row of panels for each truth."""
    truths = list(dict.fromkeys(truth for truth, _ in cells))
    figure = Figure(figsize=(8, 5.9), layout="constrained")
    panels = figure.subplots(len(truths), len(SIZES), sharex=True, sharey=True)
    for truth, row in zip(truths, panels, strict=True):
        for n, ax in zip(SIZES, row, strict=True):
            style.make_axes(ax).plot([0, 1], [0, 1], color=style.PALE, lw=3, label="comes true")
            for i, (model, bins) in enumerate(cells[truth, n].items()):
                observed = bins.stated + bins.gap
                ax.errorbar(bins.stated, observed, 2 * bins.error, lw=1.2, label=model, **style.series(i))
            ax.set_title(f"{truth}, n = {n:,}", fontsize=9)
            ax.set(aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    figure.supxlabel("stated probability", fontsize=10)
    figure.supylabel("share that are planted outliers", fontsize=10)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    figure.savefig(ROOT / PATH, dpi=100)
    # A palette makes the file a third of the size.
    Image.open(ROOT / PATH).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        ROOT / PATH, optimize=True
    )
    return PATH
