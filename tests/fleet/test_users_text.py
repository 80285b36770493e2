"""Users' text stays text, from every field of a small fleet to every page and file that shows it."""

import csv
import io
import re
from collections import deque
from datetime import date
from email import message_from_bytes, policy
from html.parser import HTMLParser
from urllib.parse import urlencode, urljoin, urlsplit
from xml.etree import ElementTree
from zipfile import ZipFile

import sqlalchemy as sa
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import get_resolver, resolve
from pypdf import PdfReader

from analytics.charts.chart import Chart
from fleet.analyses import execution, runs
from fleet.analyses.models import Analysis, Run
from fleet.api import tokens
from fleet.api.models import Token
from fleet.cases import casework
from fleet.cases.alerts.raising import raise_alert
from fleet.cases.models import Watch
from fleet.exporting.records import export_records
from fleet.importing import wizard
from fleet.importing.models import ImportJob, Mapping
from fleet.recording import writing
from fleet.records.models import Asset, Attribute, ComponentType, Failure, Gap, Installation
from fleet.reports.making import make_here
from fleet.reports.models import Report, Schedule
from fleet.warehouse.models import Publication
from fleet.warehouse.publishing import publish
from tests.fleet.log import day
from tests.fleet.logbook import phone

# Markup, quotes and a formula that Matplotlib cannot parse. It is short, so that it outlasts the shortening of labels.
CORE = "<zq>\"'$^$"
BY_MAKER = (
    "kaplan-meier",
    "life-table",
    "nelson-aalen",
    "turnbull",
    "exponential",
    "compare",
    "competing-risks",
    "mcf",
)
QUESTIONS = {name: {"by": "maker"} for name in BY_MAKER}
QUESTIONS |= {name: {"covariates": ["maker"]} for name in ("cox", "aft")} | {"trend": {}, "nhpp": {}}
PARAMETERS = ("q", "o", "p", "page", "next", "before", "scale", "position", "serial", "name", "_changelist_filters")
NOT_VISITED = (
    # They take only a POST, or are closed to everybody.
    r".*(_run|_cancel|_assess|_rank|_retry|_now|logout)|.*(_run|_mapping|_import|_report)_add|admin:auth_user_delete"
    # Django's own, to which no link leads.
    r"|admin:(autocomplete|search|view_on_site|login|password_change_done|analyses_run_delete|\w+_importjob_delete)"
    r"|admin:(analyses_\w+|importing_importjob|records_import|reports_report)_history"
    # Other names for the pages of a case's changes and of an alert.
    r"|admin:(cases_action_history|cases_alert_change)"
    # JSON, for the script of the forms of events.
    r"|admin:records_\w+_about"
)


def awkward(word, start="="):
    return f"{start}{CORE} {word} %s {{{{ 7|add:7 }}}} #zq[ ../ &amp; \\"


def lines(word):
    return awkward(word) + "\nBcc: zq@example.com\n</textarea></script>"


# Matplotlib leaves a label that starts with an underscore out of the legend.
MAKERS = (awkward("maker"), awkward("maker", "_"))


def write_records(log, user):
    asset, meter = awkward("asset"), awkward("meter")
    where = {"asset": asset, "site": awkward("site"), "type": awkward("type"), "reference": awkward("order")}
    log.add(0, "records_start", asset=asset, note=lines("note"))
    for when in (0, 50, 100):
        log.add(when, "reading", asset=asset, meter=meter, reading=10 * when)
    for number in range(12):
        serial, mode = awkward(f"serial {number}"), awkward("mode", "=_"[number % 3 == 0])
        about = {"maker": MAKERS[number % 2], awkward("heading"): number, "asset_model": awkward("model")}
        log.install(0, serial, position=awkward(f"position {number}"), note=lines("note"), **where, **about)
        if number > 1:
            log.fail(25 + 5 * number, serial, mode=mode, note=lines("note"), detection=awkward("detection"))
            log.repair(26 + 5 * number, serial, cost=5) if number % 4 else log.remove(90, serial, "failure")
    log.load()
    kind = ComponentType.objects.get()
    kind.description, kind.default_scale, kind.planned_cost, kind.failure_cost = lines("about"), meter, 1, 9
    # A form lets through the control characters that a file does not, and XML has no way to write them.
    kind.name += "\a"
    attribute, failure = Attribute.objects.get(kind="number"), Failure.objects.earliest("pk")
    attribute.unit, failure.note = f"={CORE}", lines("corrected")
    for record in (kind, attribute, failure):
        record._history_user = user
        writing.save(record, awkward("reason"))
    Asset.objects.update(description=lines("about"))
    return kind


def analyse(kind):
    questions = [Analysis(type=kind, method=name, options=options) for name, options in QUESTIONS.items()]
    for question in (*questions, Analysis(asset=Asset.objects.get(), method="system")):
        question.name, question.scale, question.fixed_as_of = awkward("analysis"), kind.default_scale, day(100)
        question.save()
        execution.execute(runs.new_run(question, "person").pk)


def investigate(kind, user):
    about = {"mode": kind.modes.first(), "where": [f"site={awkward('site')}"]}
    alert = raise_alert(kind, "rise", "1", day(50).date(), awkward("headline"), detail=lines("detail"), **about)
    chart = b'<svg xmlns="http://www.w3.org/2000/svg"/>'
    Watch.objects.update_or_create(type=kind, defaults={"checked_at": alert.named_at, "chart": chart})
    writing.save(Gap(type=kind, first_day=day(200).date(), last_day=day(201).date(), note=lines("gap")))
    texts = {"title": awkward("case"), "description": lines("about"), "root_cause": lines("cause")}
    case = casework.open_case(kind, user, alert, owner=user, opened_on=day(60).date(), **texts, **about)
    casework.add_action(case, user, title=awkward("action"), owner=user, due_on=day(70).date())
    casework.add_note(case, user, lines("note"))
    casework.attach(case, user, awkward("file").replace("/", "") + ".txt", CORE.encode())


def upload(client):
    stream = io.StringIO()
    rows = [("date", "event", "asset", awkward("heading")), ("2024-01-02", awkward("word"), awkward("asset"), "=1")]
    csv.writer(stream).writerows(rows)
    file = SimpleUploadedFile(f"={CORE}.csv", stream.getvalue().encode())
    client.post("/admin/importing/importjob/add/", {"file": file})
    wizard.work_on(ImportJob.objects.get().pk)
    wizard.advance(ImportJob.objects.get(), ImportJob.Step.PREVIEW)
    wizard.work_on(ImportJob.objects.get().pk)
    Mapping.objects.create(name=awkward("mapping"), options={"sheet": awkward("sheet")})


class Page(HTMLParser):
    """Refuses a page in which the text has become markup or code."""

    def __init__(self, html):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        assert tag != "zq"
        for name, value in attributes:
            assert re.fullmatch(r"[-\w:@.]+", name), (tag, name)
            # Alpine evaluates the first three kinds.
            assert not (re.match("x-|:|@|on|style$", name) and "zq" in (value or "")), (name, value)
            self.links += [value] * (name in ("href", "src") and value is not None)

    def handle_data(self, data):
        assert not (self.cdata_elem in ("script", "style") and "zq" in data), data
        self.text += data


def spreadsheet_text(content, suffix):
    if suffix == "csv":
        cells = [cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row]
        assert not [cell for cell in cells if cell.startswith("=")]
        return " ".join(cells)
    with ZipFile(io.BytesIO(content)) as book:
        parts = [ElementTree.fromstring(book.read(name)) for name in book.namelist()]
    assert not [part for part in parts if part.findall(".//{*}f")]
    return " ".join(text for part in parts for text in part.itertext())


def text_of(content, name):
    """What a reader of the file sees."""
    assert re.fullmatch(r"\w[-+\w]*\.\w+", name)
    suffix = name.rpartition(".")[2]
    if suffix == "png":
        return ""
    if suffix == "svg":
        picture = ElementTree.fromstring(content)
        assert not picture.findall(".//{*}zq")
        return " ".join(picture.itertext())
    if suffix == "pdf":
        return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages).split())
    return spreadsheet_text(content, suffix) if suffix in ("csv", "xlsx") else content.decode()


def visit(client, address):
    """The text of a page or file, and the addresses to which it leads."""
    response = client.get(address)
    assert response.status_code in (200, 302), address
    if response.status_code == 302:
        return "", [response.url]
    if disposition := response.get("Content-Disposition"):
        return text_of(response.content, re.fullmatch(r'attachment; filename="(.*)"', disposition)[1]), []
    page = Page(response.text)
    # Django itself escapes the title of this page twice.
    assert "&lt;zq" not in page.text or resolve(urlsplit(address).path).url_name == "auth_user_password_change", address
    return page.text, page.links


def crawl(client, *starts):
    """The text of one page or file of each kind that links lead to, by its address."""
    waiting, kinds, found = deque(starts), set(), {}
    while waiting:
        parts = urlsplit(address := waiting.popleft())
        query = re.findall(r"\b(?:format=\w+|method=(?:system|cox)|asset=)", parts.query)
        kind = (re.sub(r"(?<=/)\d+(?=/)|(?<=/tables/)(?!data)[-\w]+", "0", parts.path), *query)
        if address in found or (kind in kinds and address not in starts) or not re.match("/(admin|log)/", address):
            continue
        kinds.add(kind)
        found[address], links = visit(client, address)
        waiting += [urljoin(address, link) for link in links]
        view = resolve(parts.path).url_name
        # A list takes any other parameter for a filter.
        if view.endswith(("_changelist", "_add", "home", "fit", "data_quality", "change_log")):
            asked = {name: awkward(name) for name in (("q", "o", "p") if view.endswith("list") else PARAMETERS)}
            visit(client, f"{parts.path}?{urlencode(asked)}&{parts.query}")
    return found


def view_names():
    spaces = {name: get_resolver().namespace_dict[name][1] for name in ("admin", "logbook")}
    return {f"{name}:{view}" for name, space in spaces.items() for view in space.reverse_dict if isinstance(view, str)}


def check_charts():
    for run in Run.objects.all():
        assert run.error == "", run.method
        drawn = " ".join(text_of(bytes(chart.svg), f"{chart.name}.svg") for chart in run.charts.all())
        assert CORE in drawn or run.method == "forecast", run.method
        if run.options.get("by"):
            assert all(f"{start}{CORE} maker" in drawn for start in "=_"), run.method


def check_pages(client):
    stays = Installation.objects.order_by("pk")
    first, second = stays.filter(removed_at=None, failures=None)[:2]
    form = phone.Page(client, client.get(f"/log/installations/{first.pk}/failure/"))
    receipt = form.send("Other, or not sure", "Left as it is", note=lines("note")).address
    finding = f"/log/installations/{stays.exclude(removed_at=None)[0].pk}/finding/"
    jobs = [f"/log/installations/{second.pk}/{job}/" for job in ("replace", "remove", "move")]
    results = [f"/admin/analyses/run/{run.pk}/change/" for run in Run.objects.order_by("pk")]
    pages = crawl(client, "/admin/", "/log/", receipt, finding, *jobs, *results)
    for suffix in (".pdf", ".xlsx", "/data.csv", "/change/"):
        assert all(CORE in text or not text for address, text in pages.items() if address.endswith(suffix)), suffix
    visited = {resolve(urlsplit(address).path).view_name for address in pages}
    missed = sorted(name for name in view_names() - visited if not re.fullmatch(NOT_VISITED, name))
    assert not missed, " ".join(missed)
    Page(Client().get("/admin/login/", {"next": awkward("next")}).text)


def check_mail(sent):
    mail = message_from_bytes(sent.message().as_bytes(), policy=policy.default)
    assert (mail["Subject"].strip(), mail["Bcc"]) == (" ".join(lines("report").split()) + ": March 2024", None)
    assert awkward("report") in mail.get_body("plain").get_content()
    assert awkward("report") in Page(mail.get_body("html").get_content()).text
    files = [text_of(part.get_content(), part.get_filename()) for part in mail.iter_attachments()]
    assert [awkward("type") in text for text in files] == [True, True]


def check_export(folder):
    export_records(folder)
    exported = " ".join(text_of(path.read_bytes(), path.name) for path in folder.rglob("*.csv"))
    assert all(text in exported for text in (lines("note"), lines("cause"), awkward("site"), awkward("meter"), *MAKERS))


def check_warehouse(url, kind):
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as warehouse:
        places = warehouse.execute(sa.text("SELECT DISTINCT component_type, age_unit, asset, site FROM lifetimes"))
        assert places.all() == [(kind.name, awkward("meter"), awkward("asset"), awkward("site"))]
        makers = warehouse.scalars(sa.text("SELECT text_value FROM attributes WHERE attribute = 'maker'"))
        assert set(makers) == set(MAKERS)


def test_users_text_stays_text_everywhere(log, admin_client, admin_user, queue, mailoutbox, settings, monkeypatch):
    # Laying out and rasterising take most of the time, and change no text.
    monkeypatch.setattr(Chart, "png", lambda chart: b"")
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda engine, figure: None)
    admin_user.username = admin_user.first_name = admin_user.last_name = awkward("user")
    admin_user.save()
    admin_user.groups.add(Group.objects.create(name=awkward("role")))
    tokens.issue(Token(user=admin_user, name=awkward("token")))
    kind = write_records(log, admin_user)
    analyse(kind)
    investigate(kind, admin_user)
    upload(admin_client)
    schedule = Schedule.objects.create(name=awkward("schedule"), recipients=["a@example.com"])
    report = Report(name=lines("report"), schedule=schedule, first_day=date(2024, 3, 1), recipients=["a@example.com"])
    assert make_here(report, lambda step: None).error == ""
    settings.WAREHOUSE_URL = f"sqlite:///{log.folder / 'warehouse.db'}"
    publish(Publication.objects.create(as_of=day(100), requested_by=admin_user).pk)

    check_charts()
    check_mail(*mailoutbox)
    check_export(log.folder / "export")
    check_warehouse(settings.WAREHOUSE_URL, kind)
    check_pages(admin_client)
