"""The animated scene as a GIF."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from PIL import Image

from agents.dates import DAYS, day_name
from experiments.output.figures.style import INK, styled
from experiments.teaching import scenery
from experiments.teaching.scenery import STAGE_COLOURS, Track

_FRAMES = 200
_MILLISECONDS = 100
_DAYS_A_CROSS_STAYS = 25


@styled
def as_gif(tracks: list[Track], days: tuple[float, float], brood_year: int, caption: str) -> bytes:
    figure = Figure(figsize=(8, 8 * scenery.HEIGHT / scenery.WIDTH), dpi=100, facecolor=scenery.LAND)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    _draw_map(axes, caption)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    dots, (crosses,) = axes.scatter([], [], linewidths=0), axes.plot([], [], "x", color=INK, markersize=4)
    date = axes.text(590, 35, "", fontsize=12, fontweight="bold")
    colours = np.array(list(STAGE_COLOURS.values()))
    ends, frames = np.array([track.path[-1, 0] for track in tracks]), []
    for now in _moments(tracks, np.arange(*days)):
        places = np.array(
            [[np.interp(now, t.path[:, 0], t.path[:, n]) for n in (1, 2)] for t in tracks]
        ).reshape(-1, 2)
        stages = np.array([np.searchsorted(track.stages, now) for track in tracks], int)[ends > now]
        dots.set(offsets=places[ends > now], facecolor=colours[stages], sizes=9 + 8 * stages)
        has_died = np.array([track.fate != "spawned" for track in tracks], bool) & (ends <= now)
        crosses.set_data(*places[has_died & (now < ends + _DAYS_A_CROSS_STAYS)].T)
        date.set_text(f"{day_name(now % DAYS + 0.5)[:3]} {brood_year + int(now // DAYS)}")
        canvas.restore_region(background)
        for artist in (crosses, dots, date):
            axes.draw_artist(artist)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    palette, gif = frames[len(frames) // 3].quantize(48, Image.Quantize.FASTOCTREE), io.BytesIO()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=_MILLISECONDS, loop=0)
    return gif.getvalue()


def _moments(tracks: list[Track], days: Any) -> Any:
    """The frames' times: closer together when more is happening to the fish."""
    events = np.array([time for track in tracks for time, *_ in track.story[1:]])
    pace = 1 + np.minimum((np.abs(days[:, None] - events) < 7).sum(axis=1) / 12, 3)
    return np.interp(np.linspace(0, pace.sum(), _FRAMES), pace.cumsum(), days)


def _draw_map(axes: Any, caption: str) -> None:
    axes.set(xlim=(0, scenery.WIDTH), ylim=(scenery.HEIGHT, 0))
    axes.set_axis_off()
    axes.plot(*np.transpose(scenery.RIVER), color=scenery.WATER, linewidth=14, zorder=0)
    for colour, outline in scenery.SHAPES:
        axes.add_patch(Polygon(outline, color=colour))
    axes.plot(*np.transpose(scenery.FENCE), color=INK, linewidth=2)
    for x, y in scenery.BOATS:
        axes.add_patch(
            Polygon([(x - 11, y - 3), (x + 11, y - 3), (x + 6, y + 4), (x - 6, y + 4)], color="#666666")
        )
    for label, x, y in scenery.LABELS:
        axes.text(x, y, label, ha="center", va="center", color="#444444")
    for label, colour in STAGE_COLOURS.items():
        axes.plot([], [], "o", color=colour, markersize=8, label=label)
    axes.plot([], [], "x", color=INK, label="Death")
    axes.legend(loc="lower right", ncols=5, columnspacing=0.8, handletextpad=0)
    axes.text(
        985,
        410,
        f"{caption}\nDots are a sample, rich in survivors",
        ha="right",
        va="center",
        fontsize=9,
        color="#444444",
    )
