"""A comma still separates numbers in the API, with a warning where it looks like a thousands mark."""

from fleet.analyses import execution
from fleet.analyses.models import Run
from fleet.records.models import Component, ComponentType
from tests.fleet.api.clients import taken


def warned(body):
    return [each["message"] for each in body["warnings"] if each["code"] == "thousands_marks"]


def test_every_route_that_takes_a_list_warns_once(api, example):
    pump = ComponentType.objects.get().pk
    asked = {"component_type": pump, "method": "kaplan-meier", "options": {"at": "3,930"}}
    started = api.post("/api/v1/runs", asked, "application/json")
    execution.execute(Run.objects.get().pk)
    result = api.get(started["Location"]).json()["result"]
    assert (result["options"]["at"], len(warned(result))) == ([3, 930], 1)
    assert "write 3930" in warned(result)[0]
    # That run answers both, but only one was written in a doubtful way.
    for at, warnings in (("3,930", 1), ("3, 930", 0)):
        assert (
            len(warned(api.get(f"/api/v1/component-types/{pump}/survival", {"at": at, "wait": 0}).json())) == warnings
        )
    part = f"/api/v1/components/{Component.objects.get(serial='P6').pk}/survival"
    assert len(warned(taken(api, part, ahead="1,200", at="60,90").json())) == 1
