"""Figures without pyplot, which needs a screen and one thread."""

import io

from matplotlib.figure import Figure


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(plain(title), fontweight="bold")
    return figure


def plain(text: object) -> str:
    """Ids must not be read as mathematics, or be hidden from a legend."""
    # A file's name may hold bytes that are no characters, which no font can draw.
    return str(text).encode(errors="replace").decode().replace("$", r"\$").lstrip("_")


def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(
        stream,
        format="png",
        dpi=110,
        bbox_inches="tight",
        pad_inches=0.15,
        metadata={"Software": None},
    )
    return stream.getvalue()
