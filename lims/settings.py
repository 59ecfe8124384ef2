"""Embedded by default; a server when DATABASE_URL and REDIS_URL are set. See docs/deployment.md."""

from pathlib import Path
from typing import Any

import environ
from django.utils.translation import pgettext_lazy

from lims.home import audit_key, home, secret_key

env = environ.Env()
PACKAGE = Path(__file__).parent
# A checkout has templates and static files at its top; the wheel has them inside the package.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
HOME = home()

SECRET_KEY = env.str("GOSTLIMS_SECRET_KEY", "") or secret_key(HOME)
AUDIT_KEY = env.str("GOSTLIMS_AUDIT_KEY", "") or audit_key(HOME, SECRET_KEY)
DEBUG = env.bool("GOSTLIMS_DEBUG", False)
ALLOWED_HOSTS = env.list("GOSTLIMS_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_filters",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "lims.core",
    "lims.audit",
    "lims.accounts",
    "lims.lab",
    "lims.supplies",
    "lims.samples",
    "lims.runs",
    "lims.calibrations",
    "lims.qc",
    "lims.results",
    "lims.charts",
    "lims.proficiency",
    "lims.sequences",
    "lims.evaluation",
    "lims.protocols",
    "lims.fgis",
    "lims.web",
]
MIDDLEWARE = [
    "lims.logs.request_id",
    "lims.web.redirects.keep_method",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "lims.web.middleware.content_security_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "lims.web.middleware.keep_login",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "lims.web.middleware.cache_reads",
    "lims.web.middleware.lab_locale",
    "lims.web.middleware.note_chain_length",
    "lims.web.middleware.LoginRequiredMiddleware",
    "lims.web.middleware.RefusalMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "lims.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "lims.web.context_processors.navigation",
            ],
            "builtins": ["django.templatetags.i18n", "lims.core.templatetags.formatting"],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True  # served from the package, so an install needs no collecting step

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(url)
    if (url := env.str("DATABASE_URL", ""))
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "lab.sqlite3"}
}
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
    DATABASES["default"].setdefault("OPTIONS", {})["pool"] = {
        "min_size": 1,
        "max_size": 10,
        "timeout": 10,
    }

# Daily backups. A server's database is backed up by those who run it.
BACKUPS = Path(env.str("GOSTLIMS_BACKUPS", "") or HOME / "backups").expanduser().absolute()
_EMBEDDED = "sqlite" in DATABASES["default"]["ENGINE"]
BACKUPS_KEPT = max(env.int("GOSTLIMS_BACKUPS_KEPT", 14), 0) if _EMBEDDED else 0

# docs/deployment.md gives the reasons for the Celery settings.
CELERY_TASK_ALWAYS_EAGER = not env.str("REDIS_URL", "")
CELERY_BROKER_URL = env.str("REDIS_URL", "") or "memory://localhost//"
CELERY_TASK_DEFAULT_QUEUE = env.str("GOSTLIMS_QUEUE", "gostlims")
_PROTOCOLS = f"{CELERY_TASK_DEFAULT_QUEUE}-protocols"  # so that a batch delays no evaluation
CELERY_TASK_QUEUES = {
    name: {"routing_key": name} for name in (CELERY_TASK_DEFAULT_QUEUE, _PROTOCOLS)
}
CELERY_TASK_ROUTES = {"lims.protocols.tasks.*": {"queue": _PROTOCOLS}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 250_000  # kB
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
REDIS_TIMEOUT = 2  # seconds; a Redis that hangs must hang no request
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "visibility_timeout": 3600,
    "socket_connect_timeout": REDIS_TIMEOUT,
    "socket_timeout": REDIS_TIMEOUT,
    "max_retries": 0,
}
CELERY_DB_REUSE_MAX = 10_000  # or Celery closes the whole pool around every task
CELERY_BEAT_SCHEDULE_FILENAME = str(HOME / "beat-schedule")
# One that waits behind other work expires: while the queue moves, nothing is sent twice.
CELERY_BEAT_SCHEDULE = {
    task: {"task": f"lims.{task}", "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in {
        "evaluation.tasks.requeue_waiting": 5,
        "protocols.tasks.issue_waiting": 30,
        "evaluation.tasks.review_upgrade": 60,
        "evaluation.tasks.send_mail": 60,
        "evaluation.tasks.morning_list": 600,  # it knows the lab's zone, and sends one a day
    }.items()
}

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
SESSION_COOKIE_AGE = env.int("GOSTLIMS_IDLE_MINUTES", 120) * 60
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25  # hours
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_VERBOSE = False
# It stores the form of a failed attempt, and by itself masks only the field named "password".
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "present", "again", "current_password"]
CSRF_FAILURE_VIEW = "lims.web.errors.stale_form"

if env.bool("GOSTLIMS_TLS", False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

DATA_UPLOAD_MAX_MEMORY_SIZE = 50 * 1024 * 1024
DATA_UPLOAD_MAX_NUMBER_FIELDS = 25_000
DATA_UPLOAD_MAX_NUMBER_FILES = 2000

MAIL_ENABLED = bool(env.str("GOSTLIMS_SMTP_URL", ""))
if MAIL_ENABLED:
    globals().update(env.email_url("GOSTLIMS_SMTP_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("GOSTLIMS_MAIL_FROM", "gostlims@localhost")

LANGUAGE_CODE = "ru"
LANGUAGES = [("ru", "Русский"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LOCALE_PATHS = [PACKAGE / "locale", PACKAGE / "formats/locale", PACKAGE.parent / "methods/locale"]
TIME_ZONE = "UTC"  # the lab's own zone is in its profile
USE_TZ = True

FILTERS_EMPTY_CHOICE_LABEL = pgettext_lazy("a filter", "all")
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["lims.api.authentication.BearerTokenAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["lims.api.authentication.HasPermission"],
    "DEFAULT_PARSER_CLASSES": ["lims.api.parsers.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["lims.api.renderers.FastJSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["lims.api.filtering.FilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "lims.api.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "lims.api.openapi.ResourceSchema",
    "EXCEPTION_HANDLER": "lims.api.exceptions.exception_handler",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "gostlims",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": False},  # its links would sit inside buttons
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [
        f"lims.api.schema.{name}" for name in ("add_shapes", "merge_fields", "drop_titles")
    ],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"id": {"()": "lims.logs.AddRequestId"}},
    "formatters": {
        "line": {"format": "%(asctime)s %(levelname)s [%(request_id)s] %(name)s %(message)s"}
    },
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": "line", "filters": ["id"]}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}
