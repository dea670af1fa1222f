"""The PDF and the SVG of a sheet, rasterised by PDFium and by resvg."""

import io

import numpy as np
import pypdfium2
import pytest
import resvg_py
from PIL import Image, ImageFilter

CAPTIONS = ["(a) \\ Größe", "<b> & 50%"]
POINTS_PER_MM = 72 / 25.4


@pytest.fixture(params=["--background=white", "--transparent"])
def sheet(request, halflight, scenes, tmp_path):
    """Writes one sheet in all three formats, and returns its PNG as it looks on white paper."""
    models = [scenes / "models/jack.obj", scenes / "models/flange.obj"]
    panels = ["--across", "colormap=viridis,magma", "--field", "valence", "--samples", 4, "--size", "300x240"]
    layout = ["--column-captions", "|".join(CAPTIONS), "--inset", "0.5,0.5,3", "--width", "120mm", "--font-size", 8]
    halflight("compare", *models, *panels, *layout, request.param, "-o", "a.png", "-o", "a.pdf", "-o", "a.svg")
    return on_white(Image.open(tmp_path / "a.png"))


def on_white(image):
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert("RGB")


def assert_alike(found, expected):
    """Rasterisers smooth the edges of letters differently, so both pictures are blurred a little."""
    found, expected = (
        np.asarray(image.resize(expected.size, Image.Resampling.BOX).filter(ImageFilter.GaussianBlur(2)), float)
        for image in (found, expected)
    )
    assert np.abs(found - expected).mean() < 1.5 and np.abs(found - expected).max() < 45


def test_the_pdf_is_the_png_at_the_stated_width_with_real_text(sheet, tmp_path):
    page = pypdfium2.PdfDocument(tmp_path / "a.pdf")[0]
    assert page.get_width() == pytest.approx(120 * POINTS_PER_MM, abs=0.01)
    assert_alike(page.render(scale=4 * sheet.width / page.get_width()).to_pil().convert("RGB"), sheet)

    text_page = page.get_textpage()
    text = text_page.get_text_range()
    assert all(caption in text for caption in [*CAPTIONS, "jack.obj", "valence"])
    # In DejaVu Sans, a digit takes 1303/2048 of the font's size.
    left, _, right, _ = text_page.get_charbox(text.index("50%"), loose=True)
    assert (right - left) * 2048 / 1303 == pytest.approx(8, abs=0.02)


def test_the_svg_is_the_png_at_the_stated_width_with_real_text(sheet, tmp_path):
    svg = (tmp_path / "a.svg").read_text()
    drawn = Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=svg, dpi=508))))
    assert drawn.width == pytest.approx(120 * 20, abs=1)
    assert_alike(on_white(drawn), sheet)
    assert ">&lt;b&gt; &amp; 50%</text>" in svg
