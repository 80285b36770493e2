from django import template

from fleet.accounts.roles import may_use_admin
from fleet.records.event_log import part_name

register = template.Library()
register.filter(may_use_admin)
register.filter(part_name)
register.filter("reading", lambda value: f"{value:.12g}")
