"""The user's own account."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters

from fleet.logbook.access import page
from fleet.logbook.fields import PhoneForm


class PasswordForm(PhoneForm, PasswordChangeForm):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # The list of errors takes the focus.
        self.fields["old_password"].widget.attrs.pop("autofocus", None)


@sensitive_post_parameters()
@page()
def password(request: HttpRequest) -> HttpResponse:
    form = PasswordForm(request.user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is changed.")
        return redirect("logbook:home")
    context = {"title": "Change password", "submit": "Change password", "back": reverse("logbook:home")}
    return render(request, "logbook/form.html", {"form": form, **context})
