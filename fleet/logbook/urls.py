from django.contrib.auth.views import LogoutView
from django.urls import path

from fleet.logbook import account, adding, browsing, correcting, events, labels

app_name = "logbook"
urlpatterns = [
    path("", browsing.home, name="home"),
    # Printed labels hold this address, so it must never change.
    path("assets/<int:pk>/", browsing.asset, name="asset"),
    path("parts/<int:pk>/", browsing.component, name="component"),
    path("parts/<int:pk>/repair/", adding.repair, name="repair"),
    path("installations/<int:pk>/failure/", adding.failure, name="failure"),
    path("installations/<int:pk>/replace/", adding.replacement, name="replace"),
    path("installations/<int:pk>/remove/", adding.removal, name="remove"),
    path("installations/<int:pk>/move/", adding.transfer, name="transfer"),
    path("installations/<int:pk>/finding/", correcting.finding, name="finding"),
    path("fit/", adding.fitting, name="fit"),
    path("readings/", adding.readings, name="readings"),
    path("recorded/<slug:key>/", events.receipt, name="receipt"),
    path("recorded/<slug:key>/void/", correcting.void_receipt, name="void_receipt"),
    path("events/<slug:kind>/<int:pk>/", events.event, name="event"),
    path("events/<slug:kind>/<int:pk>/correct/", correcting.correct, name="correct"),
    path("events/<slug:kind>/<int:pk>/part/", correcting.reassign, name="reassign"),
    path("events/<slug:kind>/<int:pk>/void/", correcting.void_event, name="void"),
    path("labels/", labels.labels, name="labels"),
    path("password/", account.password, name="password"),
    path("logout/", LogoutView.as_view(next_page="logbook:home"), name="logout"),
]
