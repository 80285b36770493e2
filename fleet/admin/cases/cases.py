"""Screens for cases."""

from django.contrib import admin

from fleet.admin.pages import PagesAdmin
from fleet.cases.models import Case


@admin.register(Case)
class CaseAdmin(PagesAdmin):
    list_display = ("title", "type", "status", "owner", "opened_on")
