"""Mail about overdue actions: one message to a person, once for each action and due date."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.utils import timezone

from analytics.wording import counted
from fleet.cases import agenda
from fleet.cases.models import Action, Reminder
from fleet.mail import sending

_AGAIN_IF_UNDELIVERED = timedelta(days=7)


def remind() -> None:
    """For the scheduler. Two workers may do this at once."""
    today, overdue = timezone.localdate(), _by_person()
    # Mail that waits for a server must not tell of what has been done meanwhile.
    Reminder.objects.exclude(user__in=overdue).filter(status=Reminder.Status.WAITING).delete()
    Reminder.objects.filter(status=Reminder.Status.FAILED, day__lte=today - _AGAIN_IF_UNDELIVERED).delete()
    for user, actions in overdue.items():
        told = {each for reminder in Reminder.objects.filter(user=user) for each in reminder.actions}
        if not told.issuperset(keys := [f"{action.pk} {action.due_on}" for action in actions]):
            Reminder.objects.filter(user=user, day__lt=today).delete()
            mail = {"address": user.email, "message_id": sending.new_message_id(f"{today}.reminder"), "actions": keys}
            Reminder.objects.get_or_create(user=user, day=today, defaults=mail)
    due = Reminder.objects.filter(user__in=overdue)
    sending.send_due(due, lambda reminder: _message(reminder, overdue[reminder.user], today))


def _by_person() -> dict[User, list[Action]]:
    """An action's owner is told; or else, if there is none that mail can reach, the owner of its case."""
    found = defaultdict(list)
    for action in agenda.overdue_actions().select_related("case__owner"):
        reachable = (user for user in (action.owner, action.case.owner) if user and user.is_active and user.email)
        if person := next(reachable, None):
            found[person].append(action)
    return found


def _message(reminder: Reminder, actions: list[Any], today: date) -> EmailMessage:
    lines = [
        f"- {action}\n  Due {action.due_on}, {counted((today - action.due_on).days, 'day')} ago. Case: {action.case}"
        + (f", owned by {action.case.owner}." if action.case.owner not in (None, reminder.user) else ".")
        + f" Owner: {action.owner or 'nobody'}." * (action.owner != reminder.user)
        for action in actions
    ]
    if reminder.user.has_perm("cases.change_action"):
        ending = "In fleetlife, under Cases, mark each as done or move its due date."
    else:
        ending = "Tell the owner of the case when it is done, or that it needs a later date."
    subject = f"fleetlife: {counted(len(actions), 'overdue action')}"
    return sending.message(reminder, subject, "\n\n".join([*lines, ending]) + "\n")
