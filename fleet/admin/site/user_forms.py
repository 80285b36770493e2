"""Forms for users, roles and tokens. They leave no user without a role, and never remove the last administrator."""

from datetime import datetime
from typing import Any

from django import forms
from django.db import transaction
from django.utils import timezone
from unfold import forms as themed

from fleet.accounts.roles import administrators

_LAST = "This would leave nobody who can manage users. First make someone else an administrator."


class _KeepsAnAdministrator(forms.ModelForm):
    def _post_clean(self) -> None:
        """Rights come from flags, roles and permissions together, so the change is tried out, and taken back."""
        form: Any = super()
        form._post_clean()
        if self.errors or not self.instance.pk or not administrators():
            return
        with transaction.atomic():
            self.save()
            if not administrators():
                self.add_error(None, _LAST)
            transaction.set_rollback(True)


class _NeedsARole(forms.ModelForm):
    def clean(self) -> dict[str, Any] | None:
        chosen = self.cleaned_data
        if chosen.get("is_active", True) and not (chosen.get("groups") or chosen.get("is_superuser")):
            self.add_error("groups", "Choose a role. Without one, the user can open no page.")
        return super().clean()


class UserCreationForm(_NeedsARole, themed.UserCreationForm):
    pass


class UserChangeForm(_NeedsARole, _KeepsAnAdministrator, themed.UserChangeForm):
    pass


class RoleForm(_KeepsAnAdministrator):
    pass


class TokenForm(forms.ModelForm):
    def clean_expires_at(self) -> datetime | None:
        expiry: datetime | None = self.cleaned_data["expires_at"]
        # One that has run out by itself may still be renamed.
        if expiry and expiry <= timezone.now() and "expires_at" in self.changed_data:
            raise forms.ValidationError("This moment has passed. Choose a later one; to end a token now, delete it.")
        return expiry
