"""A case's files, for the admin, the API and the export alike."""

from pathlib import PurePath

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.text import slugify

from fleet.analyses.downloads import download
from fleet.cases.models import Attachment, Case

# Never that of a page or a picture, which could carry a script.
CONTENT_TYPE = "application/octet-stream"


def attachment(case: Case, number: int) -> HttpResponse:
    file = get_object_or_404(case.attachments, pk=number)
    return download(bytes(file.content), CONTENT_TYPE, safe_name(file))


def safe_name(file: Attachment) -> str:
    """One that every file system takes, and that leads to no other folder."""
    name = PurePath(file.name)
    stem, suffix = slugify(name.stem, allow_unicode=True)[:50], slugify(name.suffix)[:10]
    return (stem or "file") + f".{suffix}" * bool(suffix)
