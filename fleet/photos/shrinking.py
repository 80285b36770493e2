"""Turning a file from a camera into a small, upright JPEG that holds nothing but its pixels."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import IO

from PIL import ExifTags, Image, ImageCms, UnidentifiedImageError

MOST_MEGABYTES = 25
MOST_BYTES = MOST_MEGABYTES * 1_000_000
TOO_LARGE = f"it is larger than {MOST_MEGABYTES} MB"
LONG_SIDE, THUMBNAIL_SIDE = 2048, 400

# A JPEG is decoded at a fraction of its size. The others take memory for every pixel.
_MOST_MEGAPIXELS = {"JPEG": 80, "PNG": 25, "WEBP": 25}
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
# So that the web server's threads never hold several large pictures at once.
_ONE_AT_A_TIME = threading.Lock()


class PhotoError(Exception):
    """Why a file is refused, as a clause that begins with "it"."""


@dataclass(frozen=True)
class Shrunk:
    picture: bytes
    thumbnail: bytes


def shrink(file: IO[bytes]) -> Shrunk:
    """The file is judged by its content, whatever its name."""
    _check_file(file)
    with _ONE_AT_A_TIME:
        try:
            picture = _decoded(file)
        except PhotoError:
            raise
        except UnidentifiedImageError:
            raise PhotoError("it is not a JPEG, PNG or WebP picture") from None
        except Image.DecompressionBombError:
            raise PhotoError(f"it has more than {max(_MOST_MEGAPIXELS.values())} megapixels") from None
        except Exception as error:
            # Pillow's readers raise errors of many kinds on a broken file.
            raise PhotoError("it is damaged or incomplete") from error
        thumbnail = picture.copy()
        thumbnail.thumbnail((THUMBNAIL_SIDE, THUMBNAIL_SIDE))
        return Shrunk(_jpeg(picture), _jpeg(thumbnail))


def _check_file(file: IO[bytes]) -> None:
    if not (size := file.seek(0, 2)):
        raise PhotoError("it is empty")
    if size > MOST_BYTES:
        raise PhotoError(TOO_LARGE)
    file.seek(0)
    start = file.read(12)
    if start[4:8] == b"ftyp" and start[8:] in _HEIC_BRANDS:
        raise PhotoError("it is a HEIC file, which cannot be read here. Save it as JPEG, or set the camera to JPEG")


def _decoded(file: IO[bytes]) -> Image.Image:
    # Only the header has been read so far, so a small file that unpacks to a vast picture costs nothing.
    image = Image.open(file, formats=list(_MOST_MEGAPIXELS))
    # Many cameras write MPO: a JPEG with further pictures after it.
    most = _MOST_MEGAPIXELS.get(image.format or "", _MOST_MEGAPIXELS["JPEG"])
    if image.width * image.height > most * 1_000_000:
        raise PhotoError(f"it has more than {most} megapixels")
    scale = min(1, LONG_SIDE / max(image.size))
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    image.draft(None, size)
    image.load()
    picture = _on_white(image).resize(size, Image.Resampling.LANCZOS)
    # Broken metadata are no reason to refuse a sound picture.
    with suppress(Exception):
        picture = picture.transpose(_TURNS[image.getexif()[ExifTags.Base.Orientation]])
    if profile := image.info.get("icc_profile"):
        # The colour profile is dropped with the rest, and without one a browser takes the colours for sRGB.
        with suppress(ImageCms.PyCMSError):
            ImageCms.profileToProfile(picture, BytesIO(profile), ImageCms.createProfile("sRGB"), inPlace=True)
    return Image.frombytes("RGB", picture.size, picture.tobytes())


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode == "I;16":
        # Pillow would clip these to white.
        return image.point(lambda value: value / 257).convert("L").convert("RGB")
    if not image.has_transparency_data:
        return image.convert("RGB")
    sheet, image = Image.new("RGB", image.size, "white"), image.convert("RGBA")
    sheet.paste(image, mask=image)
    return sheet


def _jpeg(picture: Image.Image) -> bytes:
    picture.save(stream := BytesIO(), "JPEG", quality=82)
    return stream.getvalue()
