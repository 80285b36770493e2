"""Mail for an installation that has no mail server."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils.text import slugify


class FolderBackend(BaseEmailBackend):
    """Saves .eml files, which mail programs open. Each is named by its Message-ID, so saving twice leaves one."""

    @property
    def folder(self) -> Path:
        return Path(settings.EMAIL_FILE_PATH)  # type: ignore[misc]

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = self.folder
        folder.mkdir(parents=True, exist_ok=True)
        for mail in email_messages:
            message: Any = mail.message()
            name = slugify(message["Message-ID"].partition("@")[0].replace(".", "-"))
            unfinished = folder / f".{name}.part"
            unfinished.write_bytes(message.as_bytes(linesep="\r\n"))
            unfinished.replace(folder / f"{name}.eml")
        return len(email_messages)
