"""Files as cameras write them."""

import re
import struct
import zlib
from io import BytesIO
from types import SimpleNamespace

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import ExifTags, Image

from tests.fleet.logbook.phone import Page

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


def shown(page):
    """The colour of each photo on a page, as its reader's browser would fetch them."""
    names = {(1, 0, 0): "red", (0, 1, 0): "lime", (0, 0, 1): "blue"}
    answers = map(page.client.get, re.findall(r'<img [^>]*?src="(/log/photos/[^"]+)"', page.html))
    pixels = (Image.open(BytesIO(each.content)).getpixel((0, 0)) for each in answers)
    return [names[tuple(round(value / 255) for value in pixel)] for pixel in pixels]


def page_at(phone, route, *arguments):
    return Page(phone.client, phone.client.get(reverse(route, args=arguments), follow=True))


def admin_page(phone, record, action):
    address = reverse(f"admin:records_{record._meta.model_name}_{action}", args=[record.pk])
    return SimpleNamespace(client=phone.client, address=address, html=phone.client.get(address).content.decode())


def add(phone, kind, record, *files):
    return phone.open("event", kind, record.pk).follow("Add a").send(photos=list(files))
