"""Django's and Celery's settings, from the environment. docs/operations.md lists the variables."""

import sqlite3
from functools import partial
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured
from django.templatetags.static import static

from fleet.config.authorities import broker_tls, ca_file
from fleet.config.home import home, secret_key
from fleet.config.hosts import host_settings
from fleet.config.mail import mail_settings
from fleet.config.zones import zone_name

env = environ.Env()
HOME = home()

# `env.str` takes a key that begins with $ for the name of another variable, and gives nothing if there is none.
SECRET_KEY = env.str("FLEETLIFE_SECRET_KEY", "") or env.ENVIRON.get("FLEETLIFE_SECRET_KEY") or secret_key()
DEBUG = env.bool("FLEETLIFE_DEBUG", False)
CA_FILE = ca_file(env.str("FLEETLIFE_CA_FILE", ""))

# Behind a proxy that speaks HTTPS. The web server must trust its X-Forwarded-Proto: see docs/deployment.md.
HTTPS = env.bool("FLEETLIFE_HTTPS", False)
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if HTTPS else 0
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
vars().update(host_settings(env.str("FLEETLIFE_HOSTS", ""), https=HTTPS))

_seconds = env.str("FLEETLIFE_RUN_SECONDS", "") or "1800"
if not (_seconds.isdecimal() and int(_seconds)):
    raise ImproperlyConfigured(f"FLEETLIFE_RUN_SECONDS: {_seconds!r} is not a whole number of seconds above 0.")
RUN_SECONDS = int(_seconds)

USE_TZ = True
USE_I18N = False
FORMAT_MODULE_PATH = "fleet.config.formats"
_zone = env.str("FLEETLIFE_TIME_ZONE", "") or "UTC"
if not (TIME_ZONE := zone_name(_zone)):
    raise ImproperlyConfigured(f"FLEETLIFE_TIME_ZONE: {_zone!r} is not a name such as Europe/Oslo.")


def _database() -> dict[str, Any]:
    url = env.str("DATABASE_URL", "")
    database = env.db_url_config(url) if url else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "fleet.db"}
    if database.get("ENGINE") == "django.db.backends.sqlite3":
        # A transaction that takes the write lock at once waits its turn; one that upgrades later fails instead.
        # Without fullfsync, macOS leaves a commit in the drive's cache.
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA fullfsync=ON; PRAGMA cache_size=-65536"
        database["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "timeout": 900, "init_command": pragmas}
    elif database.get("ENGINE") == "django.db.backends.postgresql":
        database["ENGINE"] = "fleet.config.postgresql"
    else:
        raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
    return database


DATABASES = {"default": _database()}
vars().update(mail_settings(env, HOME))
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "fleet.admin",
    "fleet.logbook",
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.simple_history",
    "fleet.admin.apps.FleetAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_celery_beat",
    "ninja",
    "simple_history",
    "fleet.records",
    "fleet.accounts",
    "fleet.jobs",
    "fleet.recording",
    "fleet.importing",
    "fleet.analyses",
    "fleet.cases",
    "fleet.reports",
    "fleet.warehouse",
    "fleet.api",
    "fleet.photos",
]
MIDDLEWARE = [
    "fleet.config.hosts.restore_port",
    "django.middleware.security.SecurityMiddleware",
    "fleet.config.content_policy.content_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "fleet.config.writer_limit.WriterLimitMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "axes.middleware.AxesMiddleware",
    "fleet.config.sending.SendingMiddleware",
    "fleet.config.outages.OutageMiddleware",
]
ROOT_URLCONF = "fleet.config.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["fleet.recording.screens.keys"],
        },
    }
]

# Static files are served from the installed packages, so that there is nothing to collect.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

SESSION_ENGINE = "fleet.accounts.sessions"
LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
# A whole plant may share one address, so the lock is on the name and the address together.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_HANDLER = "fleet.accounts.attempts.Handler"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False

SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
SIMPLE_HISTORY_REVERT_DISABLED = True

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "")
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {}
if not CELERY_BROKER_URL:
    # The data folder stays out of the URL: its name may hold characters that mean something there.
    CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT = "sqlite:///queue.db", "fleet.jobs.embedded_queue:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "creator": partial(sqlite3.connect, HOME / "queue.db", timeout=30, check_same_thread=False)
    }
elif CELERY_BROKER_URL.startswith("sqla+sqlite"):
    CELERY_BROKER_TRANSPORT_OPTIONS = {"connect_args": {"timeout": 30}}
elif CELERY_BROKER_URL.startswith("redis"):
    # A request that queues a job must not hang on a broker that has gone silent.
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 10, "max_retries": 0}
CELERY_BROKER_USE_SSL = broker_tls(CELERY_BROKER_URL, CA_FILE)
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# A worker listens to them all. See fleet.jobs.queue.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in ("celery", "requested", "scheduled")}
CELERY_BEAT_SCHEDULER = "django_celery_beat.schedulers:DatabaseScheduler"
CELERY_BEAT_SCHEDULE = {
    "recover jobs": {"task": "fleet.analyses.tasks.recover_jobs", "schedule": 60, "options": {"expire_seconds": 60}},
    "refresh analyses": {
        "task": "fleet.analyses.tasks.refresh_analyses",
        "schedule": 900,
        "options": {"expire_seconds": 900},
    },
    "renew outlooks": {
        "task": "fleet.analyses.tasks.renew_outlooks",
        "schedule": 30,
        "options": {"expire_seconds": 30},
    },
    "tend cases": {"task": "fleet.cases.tasks.tend_cases", "schedule": 60, "options": {"expire_seconds": 60}},
    "tend reports": {"task": "fleet.reports.tasks.tend_reports", "schedule": 30, "options": {"expire_seconds": 30}},
    "publish": {"task": "fleet.warehouse.tasks.publish_if_due", "schedule": 60, "options": {"expire_seconds": 60}},
}

WAREHOUSE_URL = env.str("WAREHOUSE_URL", "") or f"sqlite:///{HOME / 'warehouse.db'}"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "filters": {"repeats": {"()": "fleet.config.repeats.RepeatFilter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["repeats"]}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}

_BLUES = ("f0f7fc", "dcedf8", "b9dbf1", "88c1e6", "4fa1d5", "2388c5", "0072b2", "005c91", "044d77", "094063", "062942")
UNFOLD = {
    "SITE_TITLE": "fleetlife",
    "SITE_HEADER": "fleetlife",
    "SITE_SYMBOL": "monitoring",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": lambda request: static("fleet/icon.svg")}],
    "STYLES": [lambda request: static("fleet/fleet.css")],
    "COLORS": {
        "primary": {str(step): f"#{blue}" for step, blue in zip((50, *range(100, 901, 100), 950), _BLUES, strict=True)}
    },
    "DASHBOARD_CALLBACK": "fleet.admin.site.dashboard.dashboard",
    "SIDEBAR": {"navigation": "fleet.admin.site.navigation.navigation"},
}
