"""Drawing an experiment's figures."""

import io
import itertools
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from varpol.command.context import Context
from varpol.command.registry import Command
from varpol.command.result import Result
from varpol.command.style import NotebookFigure, Plot, house_style
from varpol.report.fonts import supply_fonts

Warn = Callable[[str], None]

_MOST_QUOTED = 10
_PIXELS_PER_INCH = 170


@dataclass(frozen=True)
class Image:
    """A figure that has been drawn."""

    name: str
    caption: str
    png: bytes
    lacking: str = ""
    """The characters in the figure that no installed font can draw."""


def draw_figures(
    command: Command, result: Result, context: Context, drawn: Sequence[Image] = ()
) -> list[Image]:
    """Each of the command's figures as a PNG.

    `drawn` has the first of them, from another process, and may grow meanwhile.
    """
    plots = list(bare_plots(command, result))
    if not plots:
        return []
    images, counted = deque[Image](), 0
    with context.progress("Drawing figures", len(plots)) as advance:
        while len(drawn) < len(plots):
            images.appendleft(as_image(plots.pop()))
            done = len(images) + min(len(drawn), len(plots))
            advance(done - counted)
            counted = done
    whole = [*drawn[: len(plots)], *images]
    _warn_of_boxes([image.lacking for image in whole], context.warn)
    return whole


def make_plots(command: Command, result: Result, warn: Warn, most: int | None = None) -> list[Plot]:
    """The command's figures, or the first `most`, in fonts that have their characters."""
    plots = list(itertools.islice(bare_plots(command, result), most))
    with _quietly_styled():
        _warn_of_boxes([supply_fonts(plot.figure) for plot in plots], warn)
    return plots


def bare_plots(command: Command, result: Result) -> Iterator[Plot]:
    """The command's figures, each made when it is asked for, in matplotlib's own font."""
    draw = command.load_figures()
    with _quietly_styled():
        plots = iter(draw(result) if draw else ())
    while True:
        with _quietly_styled():
            plot = next(plots, None)
        if plot is None:
            return
        yield plot


def as_image(plot: Plot) -> Image:
    """The plot as a PNG."""
    png = io.BytesIO()
    with _quietly_styled():
        lacking = supply_fonts(plot.figure)
        plot.figure.set_dpi(_PIXELS_PER_INCH)
        # Unlike savefig, this draws only once. A plot is mostly runs of one colour.
        FigureCanvasAgg(plot.figure).print_png(  # type: ignore[no-untyped-call]
            png, metadata={"Software": None}, pil_kwargs={"compress_type": zlib.Z_RLE}
        )
    return Image(plot.name, plot.caption, png.getvalue(), lacking)


def as_vector(plot: Plot, kind: str) -> bytes:
    """The plot as a "pdf" or an "svg". With no date in it, a repeated export changes nothing."""
    file, undated = io.BytesIO(), {"CreationDate" if kind == "pdf" else "Date": None}
    # Journals refuse the Type 3 fonts that matplotlib would embed.
    with _quietly_styled(), rc_context({"pdf.fonttype": 42, "svg.hashsalt": plot.name}):
        plot.figure.savefig(file, format=kind, metadata=undated, dpi=_PIXELS_PER_INCH)
    return file.getvalue()


def stored_plots(run: Path, drawn: Sequence[str]) -> list[Plot]:
    """The pictures in a run directory, but for those that its tables sufficed to draw anew."""
    plots = []
    for file in sorted(each for each in run.glob("figures/*.png") if each.stem not in drawn):
        pixels = imread(file)
        height, width = (side / _PIXELS_PER_INCH for side in pixels.shape[:2])
        figure = NotebookFigure(figsize=(width, height))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.imshow(pixels)
        axes.set_axis_off()
        plots.append(Plot(file.stem, file.stem, figure))
    return plots


def _warn_of_boxes(by_figure: Sequence[str], warn: Warn) -> None:
    if lacking := "".join(dict.fromkeys("".join(by_figure))):
        quoted = lacking[:_MOST_QUOTED] + "..." * (len(lacking) > _MOST_QUOTED)
        warn(
            f"No installed font has {quoted}, so the figures show boxes there. Install one that "
            "does, such as Noto Sans CJK for Chinese, Japanese and Korean."
        )


@contextmanager
def _quietly_styled() -> Iterator[None]:
    """The house style, without matplotlib's own warning for each missing character."""
    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
