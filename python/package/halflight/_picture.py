"""A rendered picture, as an array."""

from __future__ import annotations

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import refuse, warn, warned
from ._scene import plain_options


class Picture(np.ndarray[Any, np.dtype[np.float32]]):
    """A read-only array of the shape (height, width, 4) that shows itself in a notebook.

    The array holds the pixels of the PNG: sRGB from 0 to 1 with straight alpha, so `plt.imshow(picture)` is right.
    `linear` has the radiance. Slices of a picture, and the results of arithmetic on it, are plain arrays.
    """

    _inner: _native.Picture | None = None

    @staticmethod
    def load(path: str | PathLike[str]) -> Picture:
        """Read an EXR file, with its layers and with the exposure and tone mapping that it was rendered with."""
        return wrap(_native.Picture.load(path))

    def toned(self, **options: Any) -> Picture:
        """The same light with another `exposure`, `white_balance`, `tone` or `background`, or made `transparent`."""
        return wrap(warned(self._rendered().toned(plain_options(options))))

    @property
    def camera(self) -> str | None:
        """The camera that took the picture, as a text that the keyword `camera` and a scene file both take."""
        return self._rendered().camera()

    def names(self, layer: str) -> list[str]:
        """The name for each number in the layer "object", "node" or "material". The first is the background."""
        names = self._rendered().names(layer)
        if names is None:
            raise refuse(f"the picture has no mask `{layer}`; `layers` asks for object, node or material")
        return names

    @property
    def linear(self) -> NDArray[np.float32]:
        """Red, green, blue and alpha as an EXR has them: linear, premultiplied, and without background or legend."""
        return np.stack([self.channel(name) for name in "RGBA"], axis=-1)

    def channel(self, name: str) -> NDArray[np.float32]:
        """One channel by its name in an EXR: R, G, B, A, or a layer's such as Z or normal.X."""
        rendered = self._rendered()
        values = rendered.channel(name)
        if values is None:
            names = ", ".join(rendered.channel_names())
            raise refuse(f"there is no channel `{name}`, only {names}; `layers` asks for more")
        width, height = rendered.size()
        return values.reshape(height, width)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a PNG, JPEG or EXR file. A PNG with a name like view.depth.png holds that layer."""
        self._rendered().save(path)

    def _repr_png_(self) -> bytes | None:
        return None if self._inner is None else self._inner.png()

    def __repr__(self) -> str:
        if self._inner is None:
            return repr(np.asarray(self))
        return f"<halflight.Picture of {self.shape[1]} x {self.shape[0]}>"

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if array.ndim == 0 else np.asarray(array)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def _rendered(self) -> _native.Picture:
        if self._inner is None:
            raise refuse("only the picture that `render` returned has this, and not a copy or a view of it")
        return self._inner


def wrap(native: _native.Picture) -> Picture:
    """The array for a picture that the native module has rendered."""
    if count := native.non_finite_samples():
        warn(f"{count} samples overflowed and count as black, so the picture may be too dark; make the lights dimmer")
    width, height = native.size()
    picture = native.display_pixels().reshape(height, width, 4).view(Picture)
    picture._inner = native
    picture.flags.writeable = False
    return picture
