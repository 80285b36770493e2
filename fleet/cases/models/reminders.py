from django.conf import settings
from django.db import models

from fleet.mail.models import Mail


class Reminder(Mail):
    """The latest mail that tells a user of overdue actions."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    day = models.DateField()
    # Each action's id and due date.
    actions = models.JSONField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "day"], name="one_reminder_a_day")]
