"""Sheets that compare, datasets of many views, and benchmarks."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._errors import warned
from ._mesh import Faces
from ._progress import Report, reporting
from ._scene import Subject, named_scenes, plain, plain_options, scene_of

FilePath = str | PathLike[str]
Varied = str | Mapping[str, Iterable[Any]]


class Sheet:
    """Panels side by side, with captions and legends. It shows itself in a notebook."""

    def __init__(self, inner: _native.Sheet) -> None:
        self._inner = inner

    @property
    def panels(self) -> list[dict[str, Any]]:
        """What each panel shows and what was measured in it, as in the JSON of `halflight compare`."""
        return list(json.loads(self._inner.panels()))

    def save(self, path: FilePath) -> None:
        """Write a PNG, PDF or SVG file, or a web page."""
        self._inner.save(path)

    def _repr_png_(self) -> bytes:
        return self._inner.png()


class Benchmark:
    """The times and sizes of BVH builders. It prints as text, and shows itself as a short table in a notebook."""

    def __init__(self, inner: _native.Benchmark) -> None:
        self._inner = inner

    @property
    def results(self) -> dict[str, Any]:
        """All figures, as in the JSON of `halflight bench`."""
        return dict(json.loads(self._inner.json()))

    def save(self, path: FilePath) -> None:
        """Write the short table as Markdown (.md) or LaTeX (.tex), or all figures as CSV."""
        self._inner.save(path)

    def __str__(self) -> str:
        return self._inner.text()

    def _repr_markdown_(self) -> str:
        return self._inner.markdown()


def compare(
    subjects: Subject | Sequence[Subject],
    /,
    *,
    across: Varied | Sequence[Varied] | None = None,
    down: Varied | Sequence[Varied] | None = None,
    levels: str | int | Iterable[int | str] | None = None,
    schemes: str | Iterable[str] | None = None,
    views: str | Iterable[str] | None = None,
    at_limit: bool = False,
    contact: bool = False,
    wrap: int | None = None,
    title: str | None = None,
    column_captions: Iterable[object] | None = None,
    row_captions: Iterable[object] | None = None,
    captions: Iterable[object] | None = None,
    inset: str | Sequence[float] | Sequence[str | Sequence[float]] | None = None,
    vertex_numbers: bool = False,
    legend_place: str | None = None,
    legend_size: float | None = None,
    width: str | None = None,
    font_size: float | None = None,
    progress: bool | Report | None = None,
    **options: Any,
) -> Sheet:
    """Render a sheet of one subject or of a list of them, as `halflight compare` does.

    The keywords are that command's flags, and the other `options` are those of `render`. `across` and `down` may be
    dicts such as `{"look": ["clay", "gold"], "camera.fov": [20, 40]}`, where None leaves the setting out. An `inset`
    is (x, y, zoom), with the place as shares of a panel's width and height.
    """
    insets = plain(inset)
    is_one_inset = isinstance(insets, str) or (bool(insets) and isinstance(insets[0], (int, float)))
    sheet = {
        "across": _varied(across),
        "down": _varied(down),
        "levels": None if levels is None else ",".join(_names(levels)),
        "schemes": _names(schemes),
        "views": _names(views),
        "at_limit": at_limit,
        "contact": contact,
        "wrap": wrap,
        "title": title,
        "column_captions": _captions(column_captions),
        "row_captions": _captions(row_captions),
        "captions": _captions(captions),
        "inset": [_text(entry) for entry in ([insets] if is_one_inset else insets or [])],
        "vertex_numbers": vertex_numbers,
        "legend_place": legend_place,
        "legend_size": legend_size,
        "width": width,
        "font_size": font_size,
    }
    with reporting(progress) as report:
        return Sheet(warned(_native.Sheet.render(named_scenes(subjects), plain_options(options), plain(sheet), report)))


def dataset(
    subject: Subject,
    faces: Faces | None = None,
    /,
    *,
    output: FilePath | Sequence[FilePath],
    colors: ArrayLike | None = None,
    progress: bool | Report | None = None,
    **options: Any,
) -> Path:
    """Render many views of what `render` takes, and write their cameras for NeRF and for COLMAP.

    The keyword `views` is their number, or a file of cameras. In each `output`, #### stands for a view's number, as in
    `["chair/##.png", "chair/##.depth.png"]`. Returns the path of transforms.json.
    """
    scene = scene_of(subject, faces, colors, options)
    outputs = [output] if isinstance(output, (str, PathLike)) else list(output)
    with reporting(progress) as report:
        return warned(_native.render_dataset(scene, outputs, report))


def bench(
    subjects: Subject | Sequence[Subject],
    /,
    *,
    builders: str | Iterable[str] | None = None,
    bins: int | Iterable[int] | None = None,
    leaf_size: int | Iterable[int] | None = None,
    levels: str | int | Iterable[int | str] | None = None,
    scheme: str | None = None,
    thread_counts: int | Iterable[int] | None = None,
    repeat: int | None = None,
    path_rays: bool = False,
    progress: bool | Report | None = None,
    **options: Any,
) -> Benchmark:
    """Measure BVH builders on one subject or on a list of them, as `halflight bench` does with the same flags."""
    sweep = {
        "builders": _names(builders),
        "bins": _listed(bins),
        "leaf_size": _listed(leaf_size),
        "levels": None if levels is None else ",".join(_names(levels)),
        "scheme": scheme,
        "thread_counts": _listed(thread_counts),
        "repeat": repeat,
        "path_rays": path_rays,
    }
    inputs = named_scenes(subjects)
    with reporting(progress) as report:
        return Benchmark(warned(_native.Benchmark.measure(inputs, plain_options(options), plain(sweep), report)))


def _listed(values: Any) -> list[Any]:
    """The entries of a collection, or of a text with commas, or else the one value."""
    if isinstance(values, str):
        return values.split(",")
    if isinstance(values, Iterable):
        return list(values)
    return [] if values is None else [values]


def _names(values: Any) -> list[str]:
    return [str(value).strip().lower().replace("_", "-") for value in _listed(values)]


def _captions(texts: Iterable[object] | None) -> list[str] | None:
    return None if texts is None else [str(text).strip() for text in _listed(texts or None)]


def _text(value: Any) -> str:
    """A value as it would be typed after a flag."""
    value = plain(value)
    if isinstance(value, list):
        return ",".join(map(_text, value))
    if isinstance(value, (dict, bool)):
        return json.dumps(value)
    return "" if value is None else str(value)


def _varied(varied: Varied | Sequence[Varied] | None) -> list[Any]:
    """Each thing that varies, as its text or as its name with the texts of its values."""
    if isinstance(varied, str):
        return [varied]
    if isinstance(varied, Mapping):
        return [[name.rstrip("_"), [_text(value) for value in _listed(values)]] for name, values in varied.items()]
    return [entry for part in varied or () for entry in _varied(part)]
