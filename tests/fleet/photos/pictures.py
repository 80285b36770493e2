"""Files as cameras write them."""

import struct
import zlib
from io import BytesIO

from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import ExifTags, Image

SECRET = b"Pumping station 7"
# The start of a file from an iPhone.
HEIC = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(200)


def exif(orientation=1):
    tags = Image.Exif()
    tags[ExifTags.Base.Orientation], tags[ExifTags.Base.ImageDescription] = orientation, SECRET.decode()
    place = {ExifTags.GPS.GPSLatitudeRef: "N", ExifTags.GPS.GPSLatitude: (59.0, 54.0, 50.0)}
    tags.get_ifd(ExifTags.IFD.GPSInfo).update(place)
    return tags


def encoded(image, format="JPEG", **options):
    image.save(stream := BytesIO(), format, **options)
    return stream.getvalue()


def upload(content, name="photo.jpg"):
    return SimpleUploadedFile(name, content, "image/jpeg")


def shot(colour="red"):
    """Taken with the phone upright, and so stored on its side: 60 by 40 pixels, to be shown as 40 by 60."""
    return upload(encoded(Image.new("RGB", (60, 40), colour), exif=exif(6)), f"{colour}.jpg")


def png_claiming(width, height):
    """A tiny PNG whose header gives this size."""
    content = encoded(Image.new("1", (1, 1)), "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]
