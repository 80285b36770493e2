"""What every request under the API passes through, so that every error has the one shape."""

import logging
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent
from django.db import OperationalError
from django.http import Http404, HttpRequest, HttpResponseBase, HttpResponseNotModified, UnreadablePostError
from django.views.decorators.csrf import csrf_exempt
from ninja.errors import AuthenticationError, HttpError, ValidationError

from analytics import AnalysisError
from fleet.api import etags
from fleet.api.problems import RefusalError, problem
from fleet.api.questions import NotQueuedError, not_queued
from fleet.api.tokens import ReadOnlyError

View = Callable[..., HttpResponseBase]
logger = logging.getLogger(__name__)


def gated(view: View) -> View:
    @csrf_exempt
    def gate(request: HttpRequest, **path: Any) -> HttpResponseBase:
        try:
            # Django would decode the query by whichever codec the Content-Type names.
            request.encoding = "utf-8"
            response = view(request, **path)
        except Exception as error:
            response = answer_to(request, error)
        if response.status_code == 405:
            message = f"This address takes {response['Allow']}, not {request.method}."
            return problem(405, "method_not_allowed", message, {"Allow": response["Allow"]})
        if request.method == "GET" and response.status_code in (200, 304):
            return etags.tagged(request, response)
        return response

    return gate


def no_route(request: HttpRequest) -> HttpResponseBase:
    return problem(404, "not_found", "There is no such address. /api/v1/docs lists them all; none ends in a slash.")


def answer_to(request: HttpRequest, error: Any) -> HttpResponseBase:
    match error:
        case etags.UnchangedError():
            return HttpResponseNotModified()
        case NotQueuedError():
            return not_queued(request, str(error))
        case RefusalError():
            return error.response
        case AuthenticationError():
            message = "Send a valid token as: Authorization: Bearer TOKEN."
            if "Authorization" in request.headers:
                message += " This one is malformed, unknown or expired, or its user is inactive."
            return problem(401, "unauthenticated", message, {"WWW-Authenticate": "Bearer"})
        case ReadOnlyError():
            return problem(403, "forbidden", "This token is read-only.")
        case Http404():
            return problem(404, "not_found", str(error))
        case AnalysisError():
            return problem(422, error.code, str(error))
    if unreadable := _unreadable(error):
        return problem(unreadable[0], "invalid_request", unreadable[1])
    logger.error("%s %r failed", request.method, request.path, exc_info=error)
    if isinstance(error, OperationalError):
        message = "The database is full, locked or out of reach. Send the same request again in a while."
        return problem(503, "unavailable", message, {"Retry-After": "30"})
    message = f"fleetlife met a fault of its own ({type(error).__name__}). The server's log has the details."
    return problem(500, "internal_error", message)


def _unreadable(error: Exception) -> tuple[int, str] | None:
    match error:
        case ValidationError():
            return 422, " ".join(f"{each['loc'][-1]}: {each['msg']}." for each in error.errors)
        case HttpError():
            return error.status_code, f"{error.message}: {error.__cause__}." if error.__cause__ else error.message
        case RequestDataTooBig():
            return 413, f"A request may hold {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes. Send it in parts."
        case TooManyFieldsSent():
            return 400, "The query has too many parameters."
        case UnreadablePostError():
            return 400, "The body of the request was cut short."
    return None
