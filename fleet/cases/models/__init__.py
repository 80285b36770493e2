from fleet.cases.models.alerts import Alert, AlertMail, Subscription, Watch
from fleet.cases.models.cases import Action, Attachment, Case, Note
from fleet.cases.models.causes import Cause
from fleet.cases.models.reminders import Reminder

__all__ = ["Action", "Alert", "AlertMail", "Attachment", "Case", "Cause", "Note", "Reminder", "Subscription", "Watch"]
