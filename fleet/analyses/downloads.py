"""A run's tables and charts as files, for the admin and the API alike."""

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from fleet.analyses import plans, storage
from fleet.analyses.models import Run
from fleet.analyses.typesetting import png_of
from fleet.tabular.writing import csv_text

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_PICTURES = {"svg": "image/svg+xml", "png": "image/png"}


def download(content: bytes, content_type: str, name: str) -> HttpResponse:
    disposition = content_disposition_header(as_attachment=True, filename=name)
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def file_name(run: Run, ending: str, *, for_people: bool) -> str:
    """Programs know a run by its number; people need to see what it is about."""
    about = f"{slugify(run.scope, allow_unicode=True)[:60].rstrip('-')}-" if for_people else ""
    return f"{about}run-{run.pk}-{ending}"


def table_csv(run: Run, name: str, *, for_people: bool = False) -> HttpResponse:
    text = csv_text(storage.read_frame(get_object_or_404(run.tables, name=name)))
    # Excel reads UTF-8 only behind a byte-order mark, but other programs trip over one: add it only if needed.
    encoding = "utf-8-sig" if for_people and not text.isascii() else "utf-8"
    return download(
        text.encode(encoding), "text/csv; charset=utf-8", file_name(run, f"{name}.csv", for_people=for_people)
    )


def plan_workbook(run: Run, *, for_people: bool = False) -> HttpResponse:
    if (run.method, run.status) != (plans.METHOD, Run.Status.DONE):
        raise Http404("This run holds no plan.")
    return download(plans.planners_workbook(run), XLSX, file_name(run, "plan.xlsx", for_people=for_people))


def chart_file(run: Run, name: str, kind: str, *, for_people: bool = False) -> HttpResponse:
    chart = get_object_or_404(run.charts, name=name)
    # Few charts are ever wanted as a PNG, so only those of earlier releases have one stored.
    picture = bytes(chart.svg) if kind == "svg" else bytes(chart.png) or png_of(bytes(chart.svg))
    return download(picture, _PICTURES[kind], file_name(run, f"{name}.{kind}", for_people=for_people))
