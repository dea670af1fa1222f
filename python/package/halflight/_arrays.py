"""Checking the user's arrays, and converting them to the types that the native module takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import refuse


def numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    """An array of real numbers, which keep their type. `name` is the argument that an error blames."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call, unused-ignore]
        raise refuse(f"{name} cannot have masked entries; fill them in with `filled`")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise refuse(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise refuse(f"{name} must be real numbers, not {array.dtype}")
    return array


def with_gaps(values: Any, name: str) -> NDArray[Any]:
    """Like `numbers`, for values that may be missing. Masked values become NaN."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call, unused-ignore]
        return np.where(values.mask, np.nan, numbers(values.data, name))
    return numbers(values, name)


def scalars(values: ArrayLike) -> NDArray[Any]:
    """The values of a scalar field as an array of the shape (n,), from that shape or from a column."""
    array = with_gaps(values, "values")
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise refuse(f"values must have the shape (n,), not {array.shape}")
    return array.reshape(-1)


def offset_of(values: NDArray[Any]) -> float:
    """The origin to measure values from, so that large ones such as timestamps keep their differences in 32 bits.

    It is the median if that is over a thousand times the values' spread, and otherwise 0.
    """
    finite = values[np.isfinite(values)].astype(np.float64)
    if finite.size == 0:
        return 0.0
    least, lower, median, upper, most = np.quantile(finite, [0, 0.25, 0.5, 0.75, 1], method="lower")
    # The interquartile range ignores outliers. Where it is mere rounding, the whole range is used.
    for spread in (upper - lower, most - least):
        if spread > 1e-14 * abs(median):
            return float(median) if abs(median) > 1e3 * spread else 0.0
    return 0.0


def rows(values: ArrayLike, name: str, width: int) -> NDArray[Any]:
    """An array of the shape (n, width)."""
    array = numbers(values, name)
    if array.size == 0 and array.ndim == 1:
        return array.reshape(0, width)
    if array.ndim != 2 or array.shape[1] != width:
        raise refuse(f"{name} must have the shape (n, {width}), not {array.shape}")
    return array


def common_shape(vectors: dict[str, NDArray[Any]], scalars: NDArray[Any]) -> tuple[int, ...]:
    """The shape that some named arrays of 3-vectors and an array of single numbers are broadcast to."""
    for name, array in vectors.items():
        if array.shape[-1:] != (3,):
            raise refuse(f"{name} must have the shape (..., 3), not {array.shape}")
    try:
        return np.broadcast_shapes(scalars.shape, *(array.shape[:-1] for array in vectors.values()))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in (*vectors.values(), scalars))
        raise refuse(f"the shapes {shapes} cannot be broadcast together") from None


def flat(array: NDArray[Any], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A flat, contiguous array of `dtype`. A number that overflows becomes infinite, which is refused later."""
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C", "A", "E"]).reshape(-1)


def indices(array: NDArray[Any], name: str) -> NDArray[np.uint32]:
    """A flat array of indices, from whole numbers of any type."""
    # The second test is negated so that it catches NaN.
    is_bad = (array < 0) | ~(array < np.float64(2**32))
    if array.dtype.kind == "f":
        is_bad |= array != np.floor(array)
    if is_bad.any():
        raise refuse(f"{name} must be whole numbers from 0, not {array[is_bad].flat[0]}")
    return flat(array, np.uint32)


def index(value: int, name: str) -> int:
    """One index or count, from a whole number of any type."""
    array = numbers([value], name)
    if array.size != 1:
        raise refuse(f"{name} must be given one number at a time, not an array of {array.size}")
    return int(indices(array, name).item())


def linear_colors(values: ArrayLike) -> NDArray[Any]:
    """Rows of linear RGB, from linear floats or from sRGB integers up to 255. A column of alpha must be opaque."""
    array = numbers(values, "colors")
    white = 1 if array.dtype.kind in "fb" else 255
    if array.ndim == 2 and array.shape[1] == 4:
        if (array[:, 3] != white).any():
            raise refuse("colors cannot have an alpha; pass colors[:, :3]")
        array = array[:, :3]
    array = rows(array, "colors", 3)
    if (array < 0).any() or (array > white).any():
        raise refuse("colors must be floats from 0 to 1, or integers from 0 to 255")
    if white == 1:
        return array

    # Decode the bytes by a table of the sRGB transfer function.
    encoded = np.arange(256) / 255
    table = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    colors: NDArray[np.float32] = table.astype(np.float32)[array]
    return colors
