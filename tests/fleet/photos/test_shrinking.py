import struct
from io import BytesIO

import pytest
from PIL import ExifTags, Image, ImageCms, PngImagePlugin

from fleet.photos.shrinking import PhotoError, shrink
from tests.fleet.photos.pictures import HEIC, SECRET, encoded, exif, png_claiming

GREY = Image.new("RGB", (64, 48), "grey")


def shrunk(content):
    return Image.open(BytesIO(shrink(BytesIO(content)).picture))


def segments(jpeg):
    """The markers before the pixels, read from the bytes and not by Pillow."""
    at, found = 2, set()
    while (marker := jpeg[at + 1]) != 0xDA:
        found.add(marker)
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return found


@pytest.mark.parametrize("format", ["JPEG", "MPO", "PNG", "WEBP"])
def test_nothing_but_the_pixels_is_kept(format):
    text = PngImagePlugin.PngInfo()
    text.add_text("Location", SECRET.decode())
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    more = {"save_all": True, "append_images": [GREY]} if format == "MPO" else {}
    extras = {"exif": exif(6), "xmp": SECRET, "comment": SECRET, "pnginfo": text, "icc_profile": profile}
    # Phones append a video, and their own tags, after the picture.
    content = encoded(GREY, format, **extras, **more) + SECRET
    original = Image.open(BytesIO(content))
    assert (original.format, len(original.getexif().get_ifd(ExifTags.IFD.GPSInfo))) == (format, 2)

    result = shrink(BytesIO(content))
    for jpeg in (result.picture, result.thumbnail):
        # The JFIF header, the quantisation tables, the frame and the Huffman tables.
        assert segments(jpeg) == {0xE0, 0xDB, 0xC0, 0xC4}
        assert SECRET not in jpeg
        assert Image.open(BytesIO(jpeg)).size == (48, 64)


# From the Exif standard: the sides on which the stored picture's first row and first column are to be seen.
SIDES = ["top left", "top right", "bottom right", "bottom left", "left top", "right top", "right bottom", "left bottom"]


@pytest.mark.parametrize(("orientation", "sides"), list(enumerate(SIDES, 1)))
def test_a_photo_is_turned_upright(orientation, sides):
    stored = Image.new("RGB", (64, 48))
    stored.paste("white", (0, 0, 16, 16))
    picture = shrunk(encoded(stored, exif=exif(orientation)))
    assert picture.size == ((64, 48) if sides.startswith(("top", "bottom")) else (48, 64))
    corner = (4 if "left" in sides else picture.width - 4, 4 if "top" in sides else picture.height - 4)
    assert min(picture.getpixel(corner)) > 240


@pytest.mark.parametrize(
    ("size", "picture", "thumbnail"), [((4032, 3024), (2048, 1536), (400, 300)), ((9000, 1), (2048, 1), (400, 1))]
)
def test_a_large_photo_is_shrunk(size, picture, thumbnail):
    result = shrink(BytesIO(encoded(Image.new("RGB", size))))
    assert [Image.open(BytesIO(each)).size for each in (result.picture, result.thumbnail)] == [picture, thumbnail]


@pytest.mark.parametrize(
    ("mode", "colour", "format", "seen"),
    [
        ("RGBA", (0, 0, 0, 0), "PNG", (255, 255, 255)),
        ("P", (200, 0, 0), "PNG", (200, 0, 0)),
        ("I;16", 100 * 257, "PNG", (100, 100, 100)),
        ("L", 100, "JPEG", (100, 100, 100)),
        ("CMYK", (0, 255, 255, 0), "JPEG", (255, 0, 0)),
    ],
)
def test_every_kind_of_pixel_keeps_its_look(mode, colour, format, seen):
    assert shrunk(encoded(Image.new(mode, (8, 8), colour), format)).getpixel((4, 4)) == pytest.approx(seen, abs=3)


def test_colours_are_converted_before_their_profile_is_dropped():
    standard = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = standard.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")
    picture = shrunk(encoded(Image.new("RGB", (8, 8), "red"), icc_profile=swapped))
    assert picture.getpixel((4, 4)) == pytest.approx((0, 0, 255), abs=5)


def test_broken_metadata_do_not_cost_the_picture():
    assert shrunk(encoded(GREY, exif=b"Exif\0\0ruin", icc_profile=b"ruin")).size == (64, 48)


def jpeg_claiming(width, height):
    start, frame, rest = encoded(GREY).partition(b"\xff\xc0\0\x11\x08")
    return start + frame + struct.pack(">HH", height, width) + rest[4:]


REFUSED = {
    "empty": (b"", "it is empty"),
    "text": (b"serial,date\n", "not a JPEG, PNG or WebP"),
    "svg": (b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>', "not a JPEG, PNG or WebP"),
    "tiff": (encoded(GREY, "TIFF"), "not a JPEG, PNG or WebP"),
    "heic": (HEIC, "HEIC .* Save it as JPEG"),
    "cut short": (encoded(Image.effect_noise((64, 64), 50))[:900], "damaged or incomplete"),
    "many pixels": (png_claiming(5001, 5000), "more than 25 megapixels"),
    "many in a jpeg": (jpeg_claiming(10_001, 8000), "more than 80 megapixels"),
    "bomb": (png_claiming(100_000, 100_000), "megapixels"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_its_cause(name):
    content, cause = REFUSED[name]
    with pytest.raises(PhotoError, match=cause):
        shrink(BytesIO(content))


def test_the_limit_is_25_million_bytes():
    content = encoded(GREY).ljust(25_000_000, b"\0")
    assert shrunk(content).size == (64, 48)
    with pytest.raises(PhotoError, match="larger than 25 MB"):
        shrink(BytesIO(content + b"\0"))
