"""A browser's tab without scripts: a form is sent with whatever its page put in it."""

import html
import re
from html.parser import HTMLParser

from django.contrib.auth.models import User
from django.test import Client


class Forms(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.forms, self.values, self.area, self.select = [], {}, None, None
        self.feed(page)

    def handle_starttag(self, tag, pairs):
        attributes = dict(pairs)
        name, kind = attributes.get("name"), attributes.get("type")
        if tag == "form":
            self.values = {}
            if attributes.get("method") == "post":
                self.forms.append((attributes.get("action") or "", self.values))
        elif "__prefix__" in (name or "") or (tag == "input" and not name):
            self.select = None
        elif tag == "textarea":
            self.area = name
        elif tag == "select":
            self.select = (name, "multiple" in attributes)
        elif tag == "option" and self.select:
            name, multiple = self.select
            if "selected" in attributes and multiple:
                self.values.setdefault(name, []).append(attributes["value"])
            elif "selected" in attributes or not (multiple or name in self.values):
                self.values[name] = [attributes["value"]]
        elif tag == "input" and ("checked" in attributes or kind not in ("radio", "checkbox", "submit", "file")):
            self.values.setdefault(name, []).append(attributes.get("value") or "on" * (kind == "checkbox"))

    def handle_data(self, data):
        if self.area:
            self.values[self.area], self.area = [data.removeprefix("\n").replace("\n", "\r\n")], None


class Tab:
    def __init__(self, client, response):
        self.client, self.status, self.html = client, response.status_code, response.content.decode()
        self.address = response.request["PATH_INFO"] + f"?{response.request.get('QUERY_STRING', '')}".rstrip("?")
        self.text = " ".join(html.unescape(re.sub("<[^>]+>", " ", self.html.partition("<body")[2])).split())
        self.forms = Forms(self.html).forms
        self.values = next((values for action, values in self.forms if "logout" not in action), {})

    def send(self, changes=(), **more):
        """None unticks a box."""
        values = {name: value for name, value in {**self.values, **dict(changes), **more}.items() if value is not None}
        return Tab(self.client, self.client.post(self.address, values, follow=True))

    def press(self, ending, **values):
        """Send the form whose action ends so."""
        action, own = next(form for form in self.forms if form[0].endswith(ending))
        return Tab(self.client, self.client.post(action, own | values, follow=True))


class Person:
    def __init__(self, name):
        self.user, self.client = User.objects.create_superuser(name, password="old secret"), Client(True)
        self.client.force_login(self.user)

    def open(self, address):
        return Tab(self.client, self.client.get(address, follow=True))
