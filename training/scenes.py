"""Random scenes to train on: rooms with furniture and any kind of lamp, and things on a floor in the open."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

import assets
from assets import Array, color

Table = dict[str, Any]
MODELS = Path(__file__).resolve().parent.parent / "scenes/models"
BOX_CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)])
BOX_FACES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value.item() if isinstance(value, np.generic) else value)


def boxes(parts: list[tuple[ArrayLike, ArrayLike]]) -> Table:
    """One mesh of boxes, each a corner and a size."""
    vertices = np.concatenate([np.asarray(corner) + BOX_CORNERS * np.asarray(size) for corner, size in parts])
    faces = np.concatenate([BOX_FACES + 8 * number for number in range(len(parts))])
    return {"type": "mesh", "vertices": vertices.round(4), "faces": faces, "normals": "flat"}


class Scene:
    """A scene, whose files go into a folder as it is drawn."""

    def __init__(self, rng: Generator, folder: Path) -> None:
        self.rng = rng
        self.folder = folder
        self.files = 0
        self.objects: list[Table] = []
        self.lights: list[Table] = []
        self.tables: Table = {"render": {"max_bounces": rng.choice([2, 3, 4, 5, 6, 8]), "regularize": self.chance(0.4)}}
        self.textured = rng.choice([0, 0, 0.3, 0.8])
        self.glossy = rng.choice([0, 0.3, 0.6, 0.9])
        # Places where the brightness changes most sharply.
        self.glares: list[Array] = []
        self.clay = {"type": "diffuse", "color": color(rng) ** 0.15 * 0.75} if self.chance(0.12) else None
        self.milky = rng.choice([0, 0.7], p=[0.8, 0.2])
        self.compose()

    def compose(self) -> None:
        if self.chance(0.42):
            self.room()
        else:
            self.open_air()
        if self.chance(0.08):
            self.tables["fog"] = {"scattering": self.log_uniform(0.01, 0.15), "phase": self.rng.uniform(0, 0.7)}

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def log_uniform(self, low: float, high: float) -> float:
        """A random number between two bounds, whose logarithm is uniform."""
        return float(low * (high / low) ** self.rng.random())

    def new_file(self, extension: str) -> Path:
        self.files += 1
        return self.folder / f"{self.files}.{extension}"

    def texture(self, scale: float) -> Table:
        if self.chance(0.25):
            colors = [color(self.rng), color(self.rng)]
            return {"type": "checker", "colors": colors, "scale": scale * self.log_uniform(3, 20)}
        assets.write_texture(self.rng, path := self.new_file("png"))
        return {"type": "image", "file": path.name, "scale": scale * self.log_uniform(0.5, 3)}

    def material(self, is_wall: bool = False, scale: float = 1) -> Table:
        rng = self.rng
        if self.clay:
            return self.clay
        paint = self.texture(scale) if self.chance(self.textured) else color(rng)
        if not self.chance(self.glossy * (0.4 if is_wall else 1)):
            return {"type": "diffuse", "color": paint}
        roughness = 0 if self.chance(0.3) else rng.uniform(0.05, 0.55)
        match rng.choice(5, p=[0.65, 0.15, 0, 0.2, 0] if is_wall else [0.17, 0.33, 0.32, 0.09, 0.09]):
            case 0:
                return {"type": "metallic-roughness", "color": paint, "roughness": roughness}
            case 1:
                return {
                    "type": "metal",
                    "color": paint if self.chance(0.3) else color(rng) ** 0.3,
                    "roughness": roughness,
                }
            case 2:
                tint = {"absorption": rng.random(3) * 3} if self.chance(0.3) else {}
                return {"type": "glass", "ior": rng.uniform(1.3, 1.7), "roughness": roughness * rng.integers(2), **tint}
            case 3:
                assets.write_texture(rng, path := self.new_file("png"))
                image = {"type": "image", "file": path.name, "scale": scale * self.log_uniform(1, 4)}
                rough = image | {"factor": 0.6} if self.chance(0.4) else roughness + 0.1
                bump = image | {"factor": self.log_uniform(0.002, 0.03)}
                metallic = int(self.chance(0.3))
                return {"type": "principled", "color": paint, "roughness": rough, "bump": bump, "metallic": metallic}
        layers: list[Table] = [
            {"clearcoat": 1},
            {"sheen_color": 0.7},
            {"transmission": 1, "thin_walled": True, "roughness": 0},
            {"diffuse_transmission": 0.5},
            {"alpha": self.texture(scale), "alpha_cutoff": 0.5},
            {"emission": self.texture(scale) | {"factor": self.log_uniform(0.3, 5)}},
        ]
        return {"type": "principled", "color": paint, **layers[rng.integers(len(layers))]}

    def medium(self, size: float) -> Table:
        """The keys of a medium for an object of about this size."""
        rng = self.rng
        scattering = self.log_uniform(1, 25) / size * rng.uniform(rng.choice([1, 0.5]), 1, 3)
        absorption = scattering * self.log_uniform(0.005, 0.3) * (rng.random(3) if self.chance(0.5) else 1)
        return {"scattering": scattering, "absorption": absorption, "phase": rng.uniform(0, 0.7)}

    def milky_material(self, size: float) -> Table:
        rng = self.rng
        if self.chance(0.3):
            return {"type": "glass", "ior": 1.4, "roughness": rng.choice([0, 0.3]), **self.medium(size)}
        paint = self.texture(1) if self.chance(self.textured) else color(rng) ** 0.5
        radius = size * self.log_uniform(0.02, 0.3) * rng.uniform(0.3, 1, 3)
        surface = {"type": "principled", "color": paint, "roughness": rng.uniform(0.1, 0.5)}
        return surface | {"subsurface": 1, "subsurface_radius": radius}

    def add_cloud(self, place: Array, size: float) -> None:
        rng = self.rng
        least = rng.uniform(0.2, 0.35)
        shape = {"size": self.log_uniform(0.12, 0.4), "fade": rng.uniform(0.35, 0.5), "seed": rng.integers(1000)}
        density = {"type": "noise", **shape, "range": [least, least + self.log_uniform(0.03, 0.3)]}
        material = {"type": "volume", **self.medium(size / 2), "density": density}
        sides = size * rng.uniform(2, 3.5, 3)
        self.objects.append(
            {"type": "box", "center": place + [0, sides[1] / 2, 0], "size": sides, "material": material}
        )

    def furniture(self) -> Table:
        """A piece of furniture that is about two units wide and stands on y = 0."""
        rng = self.rng
        parts = list[tuple[ArrayLike, ArrayLike]]()
        width, height, depth = rng.uniform([1, 0.8, 0.6], [3, 2.5, 1.4])
        board = self.log_uniform(0.015, 0.12)
        columns, rows = rng.integers(1, 6, 2)
        across = width / columns
        up = height / rows
        match rng.integers(4):
            case 0:  # A cupboard, with framed doors and handles.
                parts.append(([0, 0, 0], [width, height, depth]))
                for x, y in np.ndindex(columns, rows):
                    door = np.array([x * across + 0.01, y * up + 0.01, depth])
                    parts += [(door + [dx, 0, 0], [0.06, up - 0.02, board]) for dx in (0, across - 0.08)]
                    parts += [(door + [0.06, dy, 0], [across - 0.14, 0.06, board]) for dy in (0, up - 0.08)]
                    parts.append((door + [across / 3, up / 2, board], [across / 3, 0.02, 0.03]))
            case 1:  # Shelves of books.
                parts += [([x * across, 0, 0], [board, height, depth]) for x in range(columns + 1)]
                parts += [([0.002, y * up, 0.002], [width, board, depth]) for y in range(rows + 1)]
                for _ in range(rng.integers(40)):
                    size = rng.uniform([0.03, 0.3 * up, 0.2], [0.15, 0.8 * up, 0.5])
                    parts.append(([rng.uniform(0, width), rng.integers(rows) * up, rng.uniform(0, depth - 0.4)], size))
            case 2:  # A table, or a chair with a slatted back.
                parts.append(([-0.05, height / 2, -0.05], [width + 0.2, board, depth + 0.2]))
                parts += [([x, 0, z], [board, height / 2, board]) for x in (0, width) for z in (0, depth)]
                parts += [([x, height / 2, 0], [board, height / 2, board]) for x in np.linspace(0, width, 3 * rows - 3)]
            case _:  # A heap of blocks.
                parts += [(rng.random(3) * [width, 0.5, depth], rng.random(3) ** 2 + 0.03) for _ in range(4 * rows)]
        mesh = boxes(parts)
        return mesh | {"vertices": (mesh["vertices"] - [width / 2, 0, depth / 2]).round(4)}

    def add_object(self, place: Array, size: float, furnished: float) -> None:
        rng = self.rng
        lift = 0.0
        shape: Table
        match -1 if self.chance(furnished) else rng.integers(12):
            case -1:
                shape = self.furniture()
            case 0 | 1 | 10:
                shape = {"type": "sphere", "radius": 1}
                lift = 1
            case 2 | 3 | 4 | 11:
                assets.write_blob(rng, path := self.new_file("obj"))
                normals = "smooth" if self.chance(0.85) else "flat"
                shape = {"type": "mesh", "file": path.name, "normals": normals}
                lift = 0.8
            case 5:
                shape = {"type": rng.choice(["cylinder", "cone"]), "top": [0, rng.uniform(0.3, 3), 0], "radius": 0.7}
            case 6:
                profile = [[0, 0], *([rng.uniform(0.15, 1), y] for y in np.linspace(0.05, 2.4, 6)), [0, 2.45]]
                shape = {"type": "lathe", "profile": {"type": "catmull-rom", "points": profile}}
            case 7:
                points = rng.uniform([-1.3, 0, -1.3], [1.3, 2.5, 1.3], (rng.integers(4, 20), 3))
                path_table = {"type": "catmull-rom", "points": points}
                shape = {"type": "tube", "path": path_table, "radius": self.log_uniform(0.01, 0.25), "segments": 10}
            case 8:
                fine = [{"type": "subdivide", "scheme": "catmull-clark", "levels": rng.integers(1, 4)}]
                file = MODELS / rng.choice(["jack.obj", "flange.obj", "pebble.obj"])
                shape = {"type": "mesh", "file": str(file), "modifiers": fine}
                lift = 0.7
                size *= 0.6
            case _:  # A fence, a cage or a tuft of grass.
                count = rng.integers(5, 60)
                lean = rng.choice([0, 0, 25])
                thickness = self.log_uniform(0.004, 0.05)
                along = np.linspace(-1.5, 1.5, count) * size
                steps = np.outer(along, [np.cos(turn := rng.uniform(0, 7)), 0, np.sin(turn)])
                copies = [{"rotate": rng.normal(size=3) * lean, "translate": place + step} for step in steps]
                rod = {"type": "cylinder", "top": [0, 2.5 * size, 0], "radius": thickness * size, "caps": False}
                self.objects.append(rod | {"instances": copies, "material": self.material()})
                return
        angle = 90 * rng.integers(4) if self.chance(0.5) else rng.uniform(0, 360)
        placement = {"scale": size, "rotate": [0, angle, 0], "translate": place + [0, lift * size, 0]}
        material = self.milky_material(size) if self.chance(self.milky) else self.material()
        self.objects.append(shape | placement | {"material": material})

    def add_lamp(self, place: Array, power: float) -> None:
        rng = self.rng
        intensity = power * rng.uniform(rng.choice([0.85, 0.6, 0.6, 0.1]), 1, 3)
        size = self.log_uniform(0.08, 0.9)
        self.glares.append(place)
        match rng.choice(5, p=[0.12, 0.06, 0.3, 0.47, 0.05]):
            case 0:
                self.lights.append({"type": "point", "position": place, "intensity": intensity})
            case 1:
                aim = {"look_at": rng.normal(size=3), "angle": rng.uniform(30, 120), "blend": rng.random()}
                self.lights.append({"type": "spot", "position": place, "intensity": 3 * intensity, **aim})
            case 2:
                ball = {"type": "sphere", "center": place, "radius": size / 2}
                self.objects.append(ball | {"emission": intensity / size**2})
            case 3:
                edges = {"edge_u": [2 * size, 0, 0], "edge_v": [0, 0, size * self.log_uniform(0.3, 3)]}
                tilt = rng.normal(size=3) * rng.choice([0, 0, 30, 120])
                panel = {"type": "rectangle", "corner": [-size, 0, -size / 2], "rotate": tilt, "translate": place}
                self.objects.append(panel | edges | {"emission": intensity / size**2})
            case _:
                copies = [{"translate": place + rng.normal(size=3) * [1, 0.3, 1]} for _ in range(12)]
                self.objects.append({"type": "sphere", "radius": 0.04, "instances": copies, "emission": 20 * intensity})

    def add_daylight(self, strength: float, sunny: float) -> None:
        rng = self.rng
        if self.chance(0.2 * sunny):
            sky = {"elevation": self.log_uniform(3, 70), "haze": self.log_uniform(0.5, 5)}
            self.tables["environment"] = {"sky": sky, "strength": strength, "rotate": rng.uniform(0, 360)}
            return
        if self.chance(0.4):
            assets.write_sky(rng, path := self.new_file("exr"))
            self.tables["environment"] = {"file": path.name, "strength": strength}
        else:
            self.tables["environment"] = {"color": strength * color(rng) ** 0.5 * [0.8, 0.9, 1.1]}
        if self.chance(sunny):
            side = rng.normal(size=3) * [1, 0, 1] + [0, rng.uniform(0.3, 1.5), 0]
            irradiance = self.log_uniform(1, 5) * rng.uniform(0.8, 1, 3)
            self.lights.append(
                {"type": "sun", "from": side, "irradiance": irradiance, "angle": self.log_uniform(0.5, 35)}
            )

    def add_wall(self, corner: Array, u: Array, v: Array, material: Table, opening: Array | None = None) -> None:
        """Adds a wall. `opening` is where a hole starts and ends along u, and then along v, as shares."""
        left, right, low, high = (0, 0, 0, 0) if opening is None else opening
        for s0, s1, t0, t1 in ((0, left, 0, 1), (right, 1, 0, 1), (left, right, 0, low), (left, right, high, 1)):
            if s1 > s0 and t1 > t0:
                part = {"corner": corner + s0 * u + t0 * v, "edge_u": (s1 - s0) * u, "edge_v": (t1 - t0) * v}
                self.objects.append({"type": "rectangle", **part, "material": material})

    def room(self) -> None:
        rng = self.rng
        size = rng.uniform([2.5, 2.2, 2.5], [7, 3.4, 7])
        x, y, z = np.diag(size)
        low = size * [-0.5, 0, -0.5]
        pale = self.clay or {"type": "diffuse", "color": color(rng) ** 0.1 * 0.75}
        lighting = rng.choice(["lamps", "window", "next door"], p=[0.64, 0.14, 0.22])
        start = rng.uniform(0, 0.6)
        extent = self.log_uniform(0.15, 0.4)
        sides = [(low, x, z), (low + y, x, z), (low, x, y), (low + z, x, y), (low, z, y), (low + x, z, y)]
        for number, (corner, u, v) in enumerate(sides):
            material = self.material(is_wall=True, scale=2) if number == 0 or self.chance(0.25) else pale
            opening = None
            if lighting != "lamps" and number == 5:
                opening = np.array([start, start + extent, *([0.3, 0.9] if lighting == "window" else [0, 0.85])])
                self.glares.append(corner + (start + extent / 2) * u + rng.uniform(0.2, 0.9) * v)
            self.add_wall(corner, u, v, material, opening)
        if lighting == "window":
            self.add_daylight(self.log_uniform(0.5, 2), sunny=0.6)
        elif lighting == "next door":
            depth = np.array([2.0, 0, 0])
            for corner, u, v in [(low, depth, z), (low + y, depth, z), (low, depth, y), (low + z, depth, y)]:
                self.add_wall(corner + x, u, v, pale)
            self.add_wall(low + x + depth, z, y, pale)
            self.add_lamp(low + x + depth / 2 + rng.uniform(0.6, 0.95) * y + rng.uniform(0.1, 0.9) * z, 30)
        for _ in range(rng.integers(1, 4) if lighting == "lamps" else int(self.chance(0.15))):
            lowest = rng.choice([0.5, 0.98])
            self.add_lamp(low + size * rng.uniform([0.1, lowest, 0.1], [0.9, 0.995, 0.9]), self.log_uniform(0.5, 4))
        places = low + size * rng.uniform([0.08, 0, 0.08], [0.92, 0, 0.92], (rng.integers(3, 20), 3))
        furnished = rng.choice([0, 0.1, 0.5, 0.9])
        for place in places:
            self.add_object(
                place + [0, self.chance(0.15) * rng.uniform(0.5, 1.5), 0], self.log_uniform(0.2, 0.7), furnished
            )
        target = self.glares[0] if self.chance(0.25) else places[0] + [0, rng.uniform(0.1, 0.8), 0]
        eye = low + size * rng.uniform([0.03, 0.3, 0.03], [0.2, 0.8, 0.4])
        self.set_camera(
            eye * [-np.sign(eye[0] * target[0]), 1, -np.sign(eye[2] * target[2])], target, rng.uniform(35, 80)
        )

    def open_air(self) -> None:
        rng = self.rng
        clouds = rng.choice(3, p=[0.75, 0.18, 0.07])
        for place in rng.normal(size=(clouds, 3)) * [0.5, 0, 0.5]:
            self.add_cloud(place, self.log_uniform(0.5, 1))
        count = rng.integers(0, 3) if clouds else rng.integers(1, 10)
        for place in rng.normal(size=(count, 3)) * [1, 0, 1] * 0.4 * np.sqrt(count):
            self.add_object(place, self.log_uniform(0.25, 0.9), furnished=0.15)
        if self.chance(0.08):
            self.tables["render"]["transparent"] = True
        elif self.chance(0.6):
            self.objects.append({"type": "plane", "material": self.material(is_wall=True, scale=0.4)})
        elif self.chance(0.85):
            self.add_wall(
                np.array([-5, 0, -5]), np.array([0, 0, 10]), np.array([10, 0, 0]), self.material(is_wall=True, scale=3)
            )
        is_day = self.chance(0.85)
        if is_day:
            self.add_daylight(self.log_uniform(0.1, 1), sunny=0.5)
        for _ in range(rng.integers(0, 2) if is_day else rng.integers(1, 4)):
            self.add_lamp(rng.uniform([-3, 1.5, -3], [3, 4.5, 3]), self.log_uniform(4, 30))
        turn = rng.uniform(0, 7)
        distance = rng.uniform(3, 7)
        eye = distance * np.array([np.cos(turn), rng.uniform(0.08, 0.7), np.sin(turn)])
        self.set_camera(eye, np.array([0, rng.uniform(0.2, 0.8), 0]), rng.uniform(25, 50))

    def set_camera(self, eye: Array, target: Array, fov: float) -> None:
        lens = {"aperture": self.log_uniform(0.01, 0.15)} if self.chance(0.2) else {}
        self.tables["camera"] = {"position": eye, "look_at": target, "fov": fov, **lens}

    def save(self, side: int) -> Path:
        """Writes the scene, which shows a square of `side` pixels from the middle part of a frame of a usual size."""
        frame = int(self.log_uniform(1.5 * side, 6 * side))
        corner = ((frame - side) * self.rng.beta(4, 4, 2)).astype(int)
        pixel_filter = self.rng.choice(["box", "tent", "gaussian"], p=[0.45, 0.45, 0.1])
        self.tables["render"] |= {"size": [frame, frame], "region": [*corner, side, side], "filter": pixel_filter}
        tables = self.tables | {"lights": self.lights, "objects": self.objects}
        path = self.folder / "scene.toml"
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()))
        return path


class ShadowScene(Scene):
    """Black things on a white floor, in grey direct light. That is how the denoiser sees a shadow catcher."""

    def compose(self) -> None:
        rng = self.rng
        self.clay = {"type": "diffuse", "color": np.zeros(3)}
        self.milky = 0
        count = rng.integers(1, 5)
        for place in rng.normal(size=(count, 3)) * [0.6, 0, 0.6]:
            self.add_object(place, self.log_uniform(0.3, 0.9), furnished=0.2)
        self.objects.append({"type": "plane", "material": {"type": "diffuse", "color": 1}})

        self.tables["render"]["max_bounces"] = 1
        self.tables["environment"] = {"color": self.log_uniform(0.1, 0.7)}
        for _ in range(rng.integers(1, 3)):
            side = rng.normal(size=3) * [1, 0, 1] + [0, rng.uniform(0.7, 2), 0]
            angle = self.log_uniform(0.5, 15) if self.chance(0.25) else rng.uniform(15, 70)
            self.lights.append({"type": "sun", "from": side, "irradiance": self.log_uniform(0.7, 3), "angle": angle})
        eye = rng.uniform(3, 7) * np.array([0, rng.uniform(0.3, 0.9), 1])
        self.set_camera(eye, np.zeros(3), rng.uniform(25, 50))
