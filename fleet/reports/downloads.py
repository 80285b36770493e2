"""A report's files, for the admin and the API alike."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from fleet.analyses.downloads import XLSX, download
from fleet.reports.models import Report

CONTENT_TYPES = {
    "pdf": "application/pdf",
    "xlsx": XLSX,
    "svg": "image/svg+xml",
}


def report_file(report: Report, name: str) -> HttpResponse:
    """`name` is `ReportFile.PDF`, `ReportFile.WORKBOOK` or that of a chart in the report's content."""
    content, suffix = get_object_or_404(report.files, name=name).content, name.rpartition(".")[2]
    return download(bytes(content), CONTENT_TYPES[suffix], report.file_name(suffix))
