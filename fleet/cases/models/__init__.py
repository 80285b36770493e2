from fleet.cases.models.cases import Action, Attachment, Case, Note, Reminder
from fleet.cases.models.causes import Cause

__all__ = ["Action", "Attachment", "Case", "Cause", "Note", "Reminder"]
