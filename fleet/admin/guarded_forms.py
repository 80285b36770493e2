"""Django's own screens, made to notice what others have changed meanwhile, and to search as the logbook does."""

from typing import Any

from django.contrib import messages
from django.contrib.admin.utils import flatten_fieldsets, unquote
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from unfold.admin import ModelAdmin

from fleet.admin.addresses import address
from fleet.recording.screens.holding import HoldableForm
from fleet.recording.screens.sent_forms import note_saved
from fleet.recording.screens.stale_forms import OPENED, Comparison


class GuardedAdmin(ModelAdmin):
    """The base of every model's screens."""

    def get_search_fields(self, request: HttpRequest) -> Any:
        return [f"{field}__resembles" for field in super().get_search_fields(request)]

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        return type(form.__name__, (form, HoldableForm), {})

    def _changeform_view(self, request: Any, object_id: str | None, form_url: str, extra_context: Any) -> HttpResponse:
        if object_id and OPENED in request.POST:
            record = self.get_object(request, unquote(object_id))
            if not self.has_change_permission(request, record):
                raise PermissionDenied
            if record is None:
                raise Http404
            comparison = self._compare(request, record)
            request.POST, extra_context = comparison.data, {**(extra_context or {}), "comparison": comparison}
        return super()._changeform_view(request, object_id, form_url, extra_context)

    def _compare(self, request: HttpRequest, record: Any) -> Comparison:
        form = self.get_form(
            request, record, change=True, fields=flatten_fieldsets(self.get_fieldsets(request, record))
        )
        formsets = [
            formset(instance=record, queryset=inline.get_queryset(request))
            for formset, inline in self.get_formsets_with_inlines(request, record)
        ]
        return Comparison(form(instance=record), formsets=formsets, data=request.POST, apart=["change_reason"])

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        note_saved(request, address(form.instance))

    def _get_obj_does_not_exist_redirect(self, request: HttpRequest, opts: Any, object_id: str) -> HttpResponse:
        text = f"This {opts.verbose_name} is not on record. Somebody may have voided or deleted it."
        if request.method == "POST":
            messages.error(request, f"Nothing was changed by you. {text}")
        else:
            messages.warning(request, text)
        return redirect("admin:index")

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        form, record = context["adminform"].form, context["original"]
        if record and not form.is_bound and self.has_change_permission(request, record):
            formsets = [inline.formset for inline in context["inline_admin_formsets"]]
            context["comparison"] = Comparison(form, formsets=formsets)
        return super().render_change_form(request, context, *args, **kwargs)
