"""The data-quality page, and the page on which its findings are answered."""

from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from analytics.wording import counted
from fleet.admin.forms import SectionedForm, text_field
from fleet.analyses import reviews
from fleet.analyses.summaries import summary_of
from fleet.lifetimes.quality import CHECKS, Finding
from fleet.lifetimes.selection import scales_of
from fleet.records.models import DAYS, ComponentType, Review

_VIEWS = {
    "site": "records_start",
    "asset": "overview",
    "component": "overview",
    "failure": "change",
    "installation": "change",
}
_MAY_REVIEW = "records.change_componenttype"


def _chosen(request: HttpRequest) -> dict[str, Any]:
    types = list(ComponentType.objects.order_by("name"))
    if not types:
        return {}
    chosen = next((each for each in types if str(each.pk) == request.GET.get("type")), types[0])
    scales = scales_of(chosen)
    scale = next(each for each in (request.GET.get("scale"), chosen.default_scale, DAYS) if each in scales)
    summary = summary_of(chosen, scale)
    query = urlencode({"type": chosen.pk, "scale": scale})
    return {"types": types, "type": chosen, "scales": scales, "scale": scale, "summary": summary, "query": query}


def data_quality(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("records.view_componenttype"):
        raise PermissionDenied
    if not (context := _chosen(request)):
        return {}
    checks = context["summary"].content or []
    keys = [key for check in checks for key, _ in check["reviewed"]]
    answers = {
        each.finding: each for each in context["type"].reviews.filter(finding__in=keys).select_related("made_by")
    }

    def shown(key: str, finding: Finding) -> dict[str, Any]:
        name = f"admin:records_{finding.kind}"
        may_merge = finding.twin and request.user.has_perm(f"records.delete_{finding.kind}")
        return {
            "text": finding.text,
            "link": reverse(f"{name}_{_VIEWS[finding.kind]}", args=[finding.pk]),
            "merge": may_merge
            and f"{reverse(f'{name}_merge', args=[finding.pk])}?{urlencode({'other': finding.twin})}",
            "review": answers.get(key),
        }

    listed = [
        check | {state: [shown(key, Finding(*each)) for key, each in check[state]] for state in ("open", "reviewed")}
        for check in checks
    ]
    return context | {"checks": listed, "may_review": request.user.has_perm(_MAY_REVIEW)}


class ReviewForm(SectionedForm):
    def __init__(self, data: Any, listed: dict[str, str], total: int, *, reopening: bool) -> None:
        ticks = forms.CheckboxSelectMultiple({"class": "fl-list"})
        chosen: dict[str, forms.Field] = {
            "findings": forms.MultipleChoiceField(
                label="Tick those that you mean", choices=list(listed.items()), widget=ticks, required=False
            ),
            # The number that the user saw, so that no finding is answered which has come since.
            "every": forms.TypedChoiceField(
                label="Or",
                choices=[("", "Only those ticked"), (total, f"All {total:,}" if total > 1 else "This one")],
                coerce=int,
                required=False,
                initial=total if total == 1 else "",
                widget=forms.RadioSelect({"class": "fl-list"}),
                error_messages={"invalid_choice": f"The findings have changed: there are now {total:,}. Choose again."},
            ),
        }
        answer = {
            "answer": forms.ChoiceField(
                label="They are", choices=Review.Answer.choices, widget=forms.RadioSelect({"class": "fl-list"})
            ),
            "reason": text_field(500, label="How do you know?", help_text="It is kept with your name."),
        }
        answer["reason"].required = True
        super().__init__(data, {"Findings": chosen, "Answer": {} if reopening else answer})
        self.fields["findings"].error_messages["invalid_choice"] = "One of these has changed meanwhile. Look again."

    def clean(self) -> None:
        if not (self.errors or self.cleaned_data["findings"] or self.cleaned_data["every"]):
            raise forms.ValidationError("Tick at least one finding.")


def review_findings(request: Any) -> dict[str, Any] | HttpResponse:
    """`?check=` names the check; with `&reopen`, answers are taken back."""
    if not request.user.has_perm(_MAY_REVIEW):
        raise PermissionDenied
    if not (context := _chosen(request)) or (code := request.GET.get("check")) not in CHECKS:
        raise Http404
    back, reopening = f"{reverse('admin:data_quality')}?{context['query']}", "reopen" in request.GET
    check: Any = next((each for each in context["summary"].content or () if each["code"] == code), {})
    listed, total = (check.get(name) for name in (("reviewed", "total_reviewed") if reopening else ("open", "total")))
    if not total:
        messages.info(request, "There are no such findings now, so nothing was saved.")
        return redirect(back)
    texts = {key: Finding(*each).text for key, each in listed}
    form = ReviewForm(request.POST if request.method == "POST" else None, texts, total, reopening=reopening)
    if form.is_valid():
        kind, given = context["type"], form.cleaned_data
        keys = reviews.all_of(kind, context["scale"], code, reviewed=reopening) if given["every"] else given["findings"]
        if given["every"] in ("", len(keys)):
            if reopening:
                reviews.reopen(kind, keys)
            else:
                reviews.answer(kind, keys, given["answer"], given["reason"], request.user)
            messages.success(request, f"{counted(len(keys), 'finding')} {'reopened' if reopening else 'answered'}.")
            return redirect(back)
        form.add_error(None, f"The findings have changed: there are now {len(keys):,}. Look at them again.")
    lead = "They will be listed again." if reopening else "They will no longer be listed. No estimate changes by this."
    title = f"{CHECKS[code][0]}: {context['type']}"
    return {"form": form, "title": title, "lead": lead, "button": "Reopen" if reopening else "Save the answer"}
