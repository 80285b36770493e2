"""Screens of our own inside Django's admin."""

from collections.abc import Callable
from typing import Any

from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from unfold.views import ChangeList

from fleet.admin.addresses import address
from fleet.admin.guarded_forms import GuardedAdmin
from fleet.admin.long_lists import LongListPaginator


class PagesAdmin(GuardedAdmin):
    list_per_page = 50
    show_full_result_count = False
    actions = None

    def route(self, pattern: str, view: Callable[..., HttpResponse], name: str) -> URLPattern:
        return path(
            pattern, self.admin_site.admin_view(view), name=f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        )

    def viewable(self, request: HttpRequest, pk: int | str) -> Any:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        if (record := self.get_object(request, unquote(str(pk)))) is None:
            raise Http404(f"There is no such {self.opts.verbose_name}.")
        return record

    def page(self, request: HttpRequest, template: str, title: str, **context: Any) -> TemplateResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, "title": title, **context}
        return TemplateResponse(request, f"fleet/{template}.html", context)

    def row_address(self, record: Any) -> str:
        """Where a row of the list leads."""
        return address(record)

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return _List


class _List(ChangeList):
    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        if isinstance(paginator := self.paginator, LongListPaginator):
            if not self.multi_page:
                self.result_list = paginator.object_list
            if paginator.is_cut:
                # When the two differ, the heading gives the count as if it were exact.
                self.full_result_count = self.result_count

    def url_for_result(self, result: Any) -> str:
        return self.model_admin.row_address(result)
