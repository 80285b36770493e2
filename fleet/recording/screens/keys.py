"""The key that makes each showing of a form one of a kind.

This is also a built-in library of template tags. Its `csrf_token` takes the place of Django's, so no form lacks a key.
"""

import uuid
from dataclasses import astuple, dataclass
from typing import Any, Self

from django import template
from django.core import signing
from django.http import QueryDict
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html

register = template.Library()
_FIELD = "_form_key"
_SIGNER = signing.Signer(salt="fleet.recording.keys")


@dataclass(frozen=True)
class FormKey:
    """It is signed, so it proves to whom the form was shown even when their login has ended."""

    id: str
    user_id: int
    page: str

    @classmethod
    def read(cls, data: QueryDict) -> Self | None:
        try:
            return cls(*_SIGNER.unsign_object(data.get(_FIELD, "")))
        except signing.BadSignature:
            return None


class _TokenAndKey(CsrfTokenNode):
    def render(self, context: Any) -> str:
        token, request = super().render(context), getattr(context, "request", None)
        if request is None or not request.user.is_authenticated:
            return token
        key = FormKey(uuid.uuid4().hex, request.user.pk, request.get_full_path())
        signed = _SIGNER.sign_object(astuple(key))
        return format_html('{}<input type="hidden" name="{}" value="{}">', token, _FIELD, signed)


@register.tag
def csrf_token(parser: Any, token: Any) -> template.Node:
    return _TokenAndKey()
