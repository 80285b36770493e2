"""Using the logbook as a browser does: a form is sent with whatever its page put in it."""

import html
import re
from html.parser import HTMLParser

from django.contrib.auth.models import Group, User
from django.test import Client
from django.urls import reverse

from fleet.records.models import Installation


class _Fields(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.values, self.choices, self.area = {}, {}, None
        self.feed(page.partition('<form id="entry"')[2].partition("</form>")[0])

    def handle_starttag(self, tag, pairs):
        attributes = dict(pairs)
        if tag == "textarea":
            self.area = attributes["name"]
        elif tag == "input" and ("checked" in attributes or attributes["type"] not in ("radio", "checkbox", "file")):
            default = "on" if attributes["type"] == "checkbox" else ""
            self.values.setdefault(attributes["name"], []).append(attributes.get("value", default))

    def handle_data(self, data):
        if self.area:
            self.values[self.area], self.area = [data.removeprefix("\n")], None


def text_in(page):
    body = page.partition("<body")[2].partition(">")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


class Page:
    def __init__(self, client, response):
        self.client, self.status, self.html = client, response.status_code, response.content.decode()
        self.address = response.wsgi_request.get_full_path()
        self.text = text_in(self.html)
        self.title = html.unescape(re.search("<h1>(.*)</h1>", self.html)[1])
        self.values = _Fields(self.html).values
        action = re.search('<form id="entry"[^>]* action="([^"]+)"', self.html)
        self.action = html.unescape(action[1]) if action else self.address

    def send(self, *taps, typed=None, **values):
        """`taps` are the labels of choices. `typed` is by label, and `values` by name."""
        for label in taps:
            pattern = rf'name="(\w+)" value="(\w*)"[^>]*><span>{re.escape(label)}'
            values.update([re.search(pattern, self.html).groups()])
        for label, text in (typed or {}).items():
            values[re.search(rf'<label for="id_(\w+)">{re.escape(label)}', self.html)[1]] = text
        return Page(self.client, self.client.post(self.action, self.values | values, follow=True))

    def confirm(self, **values):
        return self.send(confirm=re.search(r'name="confirm" value="(\w+)"', self.html)[1], **values)

    def follow(self, label):
        links = re.findall(r'<a [^>]*?href="([^"]+)"([^>]*)>(.*?)</a>', self.html, re.DOTALL)
        address = html.unescape(next(address for address, more, text in links if label in more + text))
        address = self.address.partition("?")[0] + address if address.startswith("?") else address
        return Page(self.client, self.client.get(address, follow=True))


class Phone:
    def __init__(self, name, role="technician"):
        self.user, self.client = User.objects.create_user(name, password="old secret"), Client()
        self.user.groups.set(Group.objects.filter(name=role))
        self.client.force_login(self.user)

    def open(self, route, *arguments, **query):
        address = reverse(f"logbook:{route}", args=arguments, query=query)
        return Page(self.client, self.client.get(address, follow=True))

    def form(self, route, serial, **query):
        return self.open(route, stay_of(serial).pk, **query)


def stay_of(serial):
    return Installation.objects.filter(component__serial=serial).latest("time")
