"""What is remembered of forms, beside the records that they write."""

from django.conf import settings
from django.db import models


class SentForm(models.Model):
    """A form that was saved, with the outcome that a second sending gets."""

    key = models.CharField(max_length=32, primary_key=True)
    digest = models.CharField(max_length=64)
    # Where the user was led, and what they were told there.
    outcome = models.TextField()
    messages = models.TextField()
    # Set where the answer was a page of its own, such as that with a new token. The page is not stored.
    had_page = models.BooleanField()
    sent_at = models.DateTimeField(auto_now=True, db_index=True)


class UnsentForm(models.Model):
    """What was typed in a form that arrived after its login had ended. It waits for its user to come back."""

    key = models.CharField(max_length=32, primary_key=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    address = models.TextField()
    # URL-encoded, and without passwords.
    data = models.TextField()
    had_files = models.BooleanField()
    kept_at = models.DateTimeField(auto_now=True)
