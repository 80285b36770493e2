"""A report's mail."""

from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string

from fleet.mail import sending
from fleet.reports.downloads import CONTENT_TYPES
from fleet.reports.models import Delivery, Report, ReportFile


def address(report: Report) -> None:
    """Note who is to get the report."""
    if report.kind == Report.Kind.PREVIEW:
        return
    recipients = {recipient.casefold(): recipient for recipient in report.recipients}.values()
    Delivery.objects.bulk_create(
        Delivery(report=report, address=each, message_id=sending.new_message_id(report.first_day))
        for each in recipients
    )


def send_due(report: Report | None = None) -> None:
    """Of one report, or of all."""
    sending.send_due((report.deliveries if report else Delivery.objects).all(), _message)


def _message(delivery: Delivery) -> EmailMultiAlternatives:
    report = delivery.report
    message = sending.message(delivery, str(report), render_to_string("reports/mail.txt", report.content))
    message.attach_alternative(render_to_string("reports/mail.html", report.content), "text/html")
    for file in report.files.filter(name__in=[ReportFile.PDF, ReportFile.WORKBOOK]).order_by("name"):
        suffix = file.name.rpartition(".")[2]
        message.attach(report.file_name(suffix), bytes(file.content), CONTENT_TYPES[suffix])
    return message
