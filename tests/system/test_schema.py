"""The JSON Schema, under an independent validator."""

import tomllib

import jsonschema


def test_the_schema_takes_the_example_scenes_and_refuses_mistakes(halflight, scenes):
    schema = halflight("schema")
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    # Python reads only TOML 1.0, in which an inline table may still hold a list over several lines.
    for scene in scenes.glob("*.toml"):
        validator.validate(tomllib.loads(scene.read_text()))
    for mistake in (
        "render.sampels = 4",
        "output.png_bits = 12",
        "materials.a = { type = 'metal', ior = 2 }",
        "objects = [{ type = 'sphere', radius = -1 }]",
        "objects = [{ type = 'sphere', radius = 1, translate = [1, 2] }]",
        "objects = [{ type = 'sphere', radius = 1, raduis = 1 }]",
    ):
        assert not validator.is_valid(tomllib.loads(mistake)), mistake
