"""Mail of new alerts, to those who have asked for it."""

from collections.abc import Sequence

from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.text import Truncator

from analytics.wording import counted
from fleet.cases.models import Alert, AlertMail, Subscription
from fleet.mail import sending
from fleet.records.models import Site

_LONGEST_SUBJECT = 150


def address(alerts: Sequence[Alert]) -> None:
    """One message for each subscriber. Call in the transaction that raises the alerts, so that each is told once."""
    new = Alert.objects.new().filter(pk__in=[alert.pk for alert in alerts]).select_related("type").order_by("pk")
    for wish in Subscription.objects.exclude(user__email="").select_related("user") if alerts else ():
        wanted = new.filter(type__in=wish.types) if wish.types else new
        if wish.sites:
            wanted = wanted.filter(
                pk__in=[a.pk for s in Site.objects.filter(pk__in=wish.sites) for a in new.at_site(s)]
            )
        if wanted and wish.user.has_perm("cases.view_alert"):
            subject = f"{wanted[0].type}: {counted(len(wanted), 'new alert')}" if wanted[1:] else str(wanted[0])
            AlertMail.objects.create(
                subscription=wish,
                address=wish.user.email,
                message_id=sending.new_message_id(f"{timezone.localdate()}.alert"),
                subject=Truncator(subject).chars(_LONGEST_SUBJECT),
                body=render_to_string("cases/alert_mail.txt", {"alerts": wanted, "page": wish.page}),
            )


def send_due() -> None:
    sending.send_due(AlertMail.objects.all(), lambda mail: sending.message(mail, mail.subject, mail.body))
