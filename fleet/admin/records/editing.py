"""Django's own add, change and delete screens, made to write through `recording.writing`."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.admin.utils import unquote
from django.contrib.admin.widgets import RelatedFieldWidgetWrapper
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.text import capfirst
from simple_history.admin import SimpleHistoryAdmin
from unfold.widgets import UnfoldAdminTextInputWidget

from fleet.admin import number_fields
from fleet.admin.long_lists import LongListPaginator, containing, named_exactly
from fleet.admin.pages import PagesAdmin
from fleet.recording import voiding, writing
from fleet.recording.checks.saving import questions_about_saving
from fleet.recording.forms import RuledForm
from fleet.recording.screens.holding import held, is_held
from fleet.records import locking
from fleet.records.models import Event, Record


class RecordForm(RuledForm):
    change_reason = forms.CharField(
        label="Reason for the change", required=False, max_length=500, widget=UnfoldAdminTextInputWidget
    )
    questions: Sequence[str] = ()
    confirmation = ""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["change_reason"].required = isinstance(self.instance, Event) and bool(self.instance.pk)
        for field in self.fields.values():
            if isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 3

    def doubts(self) -> list[str]:
        """What is valid but unlikely in the record as it would be saved."""
        return questions_about_saving(self.instance)

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and not self.errors:
            self.questions = [f"{capfirst(doubt)}." for doubt in self.doubts()]
            # An answer holds only for these questions, about exactly these values.
            values = [getattr(self.instance, field.attname) for field in self.instance._meta.concrete_fields]
            self.confirmation = hashlib.sha256(repr((self.questions, values)).encode()).hexdigest()

    def is_confirmed(self) -> bool:
        return self.data.get("confirm") == self.confirmation

    def is_valid(self) -> bool:
        return super().is_valid() and (not self.questions or self.is_confirmed())


class RecordAdmin(SimpleHistoryAdmin, PagesAdmin):
    form = RecordForm
    formfield_overrides = number_fields.OVERRIDES
    delete_confirmation_template = "fleet/void.html"

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        """Django's bin beside a related record would offer to delete it. It is voided on its own page."""
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and isinstance(field.widget, RelatedFieldWidgetWrapper):
            field.widget.can_delete_related = False
        return field

    def get_paginator(self, request: HttpRequest, queryset: QuerySet[Any], per_page: int, **unused: Any) -> Any:
        # Lists name their page one way, and the choices of a field another.
        page = request.GET.get("p") or request.GET.get("page", "")
        return LongListPaginator(queryset, per_page, int(page) if re.fullmatch("[1-9][0-9]{0,8}", page) else 1)

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Any], search_term: str) -> Any:
        term = search_term.strip()
        exact = named_exactly(queryset, self.search_fields, term) if term and "\0" not in term else None
        if exact is None:
            return containing(queryset, self.search_fields, term) if self.search_fields else queryset, False
        if "q" in request.GET:
            advice = "To find it within other names and references too, put it in quotation marks."
            messages.info(request, f"Only what has exactly the serial or tag {term} is listed. {advice}")
        return exact, False

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        """A reason is asked for when a record is corrected, but not when it is added or only looked at."""
        sets = [
            (title, {**options, "fields": [name for name in options["fields"] if name != "change_reason"]})
            for title, options in super().get_fieldsets(request, obj)
        ]
        correcting = obj and self.has_change_permission(request, obj) and "/history/" not in request.path
        return [*sets, (None, {"fields": ["change_reason"]})] if correcting else sets

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        with locking.exclusive() if request.method == "POST" else nullcontext():
            record, sent = self.get_object(request, unquote(object_id)), request.POST
            version = str(record.history.values_list("pk", flat=True).first()) if record else ""
            question = voiding.removal_question(record) if record else ""
            if request.method == "POST" and record and not self._may_void(request, version, question):
                # Django takes any data for a confirmation.
                request.POST = QueryDict()
            context = {"version": version, "sent": sent, "question": question, "answers": voiding.REMOVAL_ANSWERS}
            context["title"] = f"Void {self.opts.verbose_name}"
            return self._delete_view(request, object_id, {**(extra_context or {}), **context})

    def message_user(self, request: Any, message: Any, *args: Any, **kwargs: Any) -> None:
        if request.resolver_match.url_name.endswith("_delete"):
            message = f"The {self.opts.verbose_name} was voided. It stays in the change log."
        super().message_user(request, message, *args, **kwargs)

    def _may_void(self, request: HttpRequest, version: str, question: str) -> bool:
        if request.POST.get("_version", version) != version:
            messages.warning(request, "Not voided yet: somebody changed this while you had it open. Look at it again.")
            return False
        if not request.POST.get("change_reason", "").strip():
            messages.error(request, "Say why the record is to be voided.")
            return False
        if question and request.POST.get("removal_reason") not in voiding.REMOVAL_ANSWERS:
            messages.error(request, "Not voided yet. Say why the part came off.")
            return False
        return not is_held(request.POST)

    def changeform_view(
        self, request: Any, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if request.method != "POST":
            # Django would open a transaction, and on SQLite merely looking would then wait for an import.
            return self._changeform_view(request, object_id, form_url, extra_context)
        try:
            with locking.exclusive():
                return super().changeform_view(request, object_id, form_url, extra_context)
        except ValidationError as error:
            messages.error(request, f"Nothing was saved. {' '.join(error.messages)}")
            request.POST = held(request.POST)
            return self._changeform_view(request, object_id, form_url, extra_context)

    def history_form_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        # With reverting switched off, the library hides the button but would still accept the form.
        if request.method == "POST":
            raise PermissionDenied
        return super().history_form_view(request, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Record, form: Any, change: bool) -> None:
        if form.has_changed() or not change:
            writing.save(obj, form.cleaned_data["change_reason"])

    def save_formset(self, request: HttpRequest, form: Any, formset: Any, change: bool) -> None:
        records = formset.save(commit=False)
        for record in formset.deleted_objects:
            writing.delete(record, form.cleaned_data["change_reason"])
        for record in records:
            writing.save(record, form.cleaned_data["change_reason"])

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        deleted, counts, permissions, protected = super().get_deleted_objects(objs, request)
        for record in objs if not protected else ():
            try:
                writing.check_deletion(record)
            except ValidationError as error:
                protected = [*protected, *error.messages]
        return deleted, counts, permissions, protected

    def delete_model(self, request: HttpRequest, obj: Record) -> None:
        reason = request.POST.get("change_reason", "").replace("\0", "").strip()
        voiding.void_record(obj, reason, request.POST.get("removal_reason", ""))
