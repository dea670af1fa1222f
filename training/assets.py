"""Random textures, skies and meshes for the training scenes."""

from pathlib import Path

import numpy as np
import OpenEXR  # type: ignore[import-not-found]
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw

Array = NDArray[np.float64]


def color(rng: Generator) -> Array:
    """A reflectance: mostly pale, sometimes vivid or dark."""
    value = rng.uniform(0.35, 0.9) if rng.random() < 0.8 else rng.uniform(0.02, 0.35)
    tint = rng.random(3) ** rng.choice([0.03, 0.15, 0.4, 1.0, 2.0])
    return np.asarray(value * tint / tint.max())


def fractal_noise(rng: Generator, height: int, width: int, falloff: float) -> Array:
    """Tiling noise from 0 to 1, whose amplitude goes as the frequency to the power of -falloff."""
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)[None] * rng.choice([1, 1, 8]))
    spectrum = np.fft.rfft2(rng.normal(size=(height, width))) / (frequency + 2 / width) ** falloff
    noise = np.fft.irfft2(spectrum, (height, width))
    return np.asarray((noise - noise.min()) / np.ptp(noise))


def dead_leaves(rng: Generator, side: int) -> Array:
    """Shapes of all sizes that cover one another, which have the statistics of photographs (Lee et al. 2001)."""
    palette = [tuple(int(255 * part**0.45) for part in color(rng)) for _ in range(rng.integers(2, 24))]
    image = Image.new("RGB", (side, side), palette[0])
    draw = ImageDraw.Draw(image)
    least = rng.choice([1.5, 4, 12])
    for _ in range(rng.choice([30, 300, 3000])):
        x, y = rng.random(2) * side
        radius = min(least / np.sqrt(rng.random()), side / 3)
        fill = palette[rng.integers(len(palette))]
        box = (x - radius, y - radius, x + radius, y + radius)
        match rng.integers(4):
            case 0:
                draw.rectangle(box, fill)
            case 1:
                draw.line((x, y, *(np.array([x, y]) + rng.normal(size=2) * 5 * radius)), fill, int(rng.integers(1, 4)))
            case _:
                draw.ellipse(box, fill)
    return np.asarray(image) / 255


def write_texture(rng: Generator, path: Path) -> None:
    side = 256
    noise = fractal_noise(rng, side, side, rng.uniform(0.6, 2.2))
    y, x = np.mgrid[:side, :side] / side
    if rng.random() < 0.45:
        image = dead_leaves(rng, side) * (1 - rng.choice([0, 0.4]) * noise[..., None])
    else:
        count = rng.integers(2, 16)
        bricks = ((y * count % 1 > 0.08) & ((x * count + np.floor(y * count)) / 2 % 1 > 0.04)) * (0.7 + 0.3 * noise)
        grain = 0.5 + 0.5 * np.sin(2 * np.pi * (count * x + rng.uniform(0, 4) * noise))
        share = [noise, bricks, grain, noise > 0.5][rng.integers(4)][..., None]
        image = (color(rng) * share + color(rng) * (1 - share)) ** 0.45
    Image.fromarray((255 * image).astype(np.uint8)).save(path)


def write_sky(rng: Generator, path: Path) -> None:
    """Clouds over a patchy ground, or the walls of a hall, with a few lamps or a sun."""
    height = 256
    width = 512
    longitude, latitude = np.pi * np.array(np.meshgrid(np.linspace(0, 2, width), np.linspace(0.5, -0.5, height)))
    clouds = np.clip(4 * fractal_noise(rng, height, width, 1.6) - 2, 0, 1)[..., None]
    sky = (color(rng) * [0.6, 0.8, 1.2] + 0.5 * np.cos(latitude)[..., None] ** 8) * (1 - clouds) + clouds
    ground = np.tile(dead_leaves(rng, height), (1, 2, 1)) ** 2.2 * rng.uniform(0.2, 1)
    skyline = rng.choice([0.1, 0.4, 3]) * fractal_noise(rng, 2, width, 1.2)[0]
    image = np.where((latitude > skyline)[..., None], sky, ground)
    for _ in range(rng.integers(4)):
        up = rng.uniform(0.1, 1.2)
        around = rng.uniform(0, 2 * np.pi)
        radius = np.exp(rng.uniform(-4, -1))
        inside = np.hypot(latitude - up, (longitude - around) * np.cos(up)) < radius
        image[inside] += rng.uniform(0.1, 1.5) / radius**2 * rng.uniform(0.7, 1, 3)
    OpenEXR.File({}, {"RGB": image.astype(np.float32)}).write(str(path))


def write_blob(rng: Generator, path: Path) -> None:
    """A lumpy ball or ring of about unit radius, with texture coordinates."""
    rows, columns = (int(count) for count in rng.choice([[8, 12], [40, 80], [100, 200], [100, 200]]))
    u, v = np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows))
    around = 2 * np.pi * u
    along = np.pi * v
    ring = rng.choice([0, 0, 0.7])
    along, thickness = (2 * along, 0.3) if ring else (along, 1)
    reach = ring + thickness * np.sin(along)
    points = np.stack([reach * np.sin(around), -thickness * np.cos(along), reach * np.cos(around)], -1)
    for frequency, amount in ((2, 0.12), (5, 0.04), (14, 0.008), (35, 0.003)):
        amount *= rng.choice([0, 0.7, 1.5])
        for _ in range(6):
            wave = np.sin(points @ rng.normal(size=3) * frequency + rng.uniform(0, 7))
            points = points + amount * wave[..., None] * rng.normal(size=3) * 0.6
    first = np.arange(1, rows * columns + 1).reshape(rows, columns)[:-1, :-1].ravel()
    faces = np.stack([first, first + 1, first + columns + 1, first + columns], -1)
    with path.open("w") as file:
        np.savetxt(file, points.reshape(-1, 3), "v %.4f %.4f %.4f")
        np.savetxt(file, np.stack([u, v], -1).reshape(-1, 2), "vt %.4f %.4f")
        np.savetxt(file, faces.repeat(2, axis=1), "f" + " %d/%d" * 4)
