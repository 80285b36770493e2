"""What packages above this one may follow."""

from django.dispatch import Signal

# Sent in the worker, outside any transaction, when the outlook of `kind`, a type, has been renewed for the whole fleet.
outlook_renewed = Signal()
