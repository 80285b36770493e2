"""Screens for users, groups and API tokens."""

from contextlib import nullcontext
from typing import Any

from axes.models import AccessAttempt, AccessFailureLog, AccessLog
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django_celery_beat import models as beat
from unfold.forms import AdminPasswordChangeForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from fleet.admin.guarded_forms import GuardedAdmin
from fleet.admin.pages import PagesAdmin
from fleet.admin.site import user_forms
from fleet.api import tokens
from fleet.api.models import Token
from fleet.records import locking

admin.site.unregister([User, Group, AccessAttempt, AccessFailureLog, AccessLog])
# The scheduler's own tables would let a user start any task with any arguments.
admin.site.unregister(
    [beat.PeriodicTask, beat.IntervalSchedule, beat.CrontabSchedule, beat.SolarSchedule, beat.ClockedSchedule]
)


class _OneAtATime(GuardedAdmin):
    """Or two administrators could each take the other's role at the same moment."""

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        with locking.exclusive() if request.method == "POST" else nullcontext():
            return super().changeform_view(request, *args, **kwargs)


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin, _OneAtATime):  # type: ignore[misc]
    form = user_forms.UserChangeForm
    add_form = user_forms.UserCreationForm
    change_password_form = AdminPasswordChangeForm
    add_fieldsets = ((None, {"fields": ("username", "password1", "password2", "groups")}),)
    list_display = ("username", "first_name", "last_name", "roles", "is_active")

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name != "groups":
            return super().formfield_for_manytomany(db_field, request, **kwargs)
        return db_field.formfield(label="Roles", help_text="", widget=UnfoldAdminCheckboxSelectMultipleWidget)

    def roles(self, user: User) -> str:
        return "superuser" if user.is_superuser else ", ".join(group.name for group in user.groups.all())

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Deleting a user would erase their name from the change history. Make them inactive instead."""
        return False


@admin.register(Group)
class GroupAdmin(auth_admin.GroupAdmin, _OneAtATime):
    form = user_forms.RoleForm
    # Deleting many at once would not ask about each.
    actions = None

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        deleted, counts, permissions, protected = super().get_deleted_objects(objs, request)
        members = User.objects.filter(groups__in=objs, is_active=True).order_by("username").distinct()
        return deleted, counts, permissions, [*protected, *(f"{user} has this role" for user in members)]


@admin.register(Token)
class TokenAdmin(PagesAdmin):
    """A token acts as its user, so only a superuser may make or see those of others."""

    form = user_forms.TokenForm
    list_display = ("name", "user", "prefix", "access", "created_at", "expires_at")
    list_select_related = ("user",)
    # Whoever was handed a read-only token must never come to hold one that writes.
    readonly_fields = ("access",)

    def get_queryset(self, request: Any) -> QuerySet[Token]:
        found = super().get_queryset(request)
        return found if request.user.is_superuser else found.filter(user=request.user)

    def get_fields(self, request: Any, obj: Token | None = None) -> tuple[str, ...]:
        if obj:
            return ("name", "access", "expires_at")
        return ("name", *["user"] * request.user.is_superuser, "read_only", "expires_at")

    def access(self, token: Token) -> str:
        if token.expires_at and token.expires_at <= timezone.now():
            return "Expired"
        return "Read-only" if token.read_only else "All that its user may do"

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"user": request.user.pk}

    def save_model(self, request: Any, obj: Token, form: Any, change: bool) -> None:
        if change:
            obj.save()
        else:
            obj.user_id = obj.user_id or request.user.pk
            request.new_secret = tokens.issue(obj)

    def response_add(self, request: Any, obj: Token, post_url_continue: str | None = None) -> HttpResponse:
        # Not a message after a redirect: messages pass through a cookie.
        return self.page(request, "token", "New API token", original=obj, secret=request.new_secret)
