from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext

from portal import environment
from portal.environment import PRODUCTION, given, number

django_stubs_ext.monkeypatch()
if PRODUCTION:
    environment.require_production_settings()

PACKAGE = Path(__file__).resolve().parent
SECRET_KEY = environment.secret_key()
DEBUG = not PRODUCTION and environment.switch("ZANJERO_DEBUG")
SITE_URL = environment.site_url()
SITE_HOST = str(urlsplit(SITE_URL).hostname)
ALLOWED_HOSTS = environment.hosts()
CSRF_TRUSTED_ORIGINS = [SITE_URL]
PROXIES = number("ZANJERO_PROXIES", 1 if PRODUCTION else 0)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXIES else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PRODUCTION
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = PRODUCTION
SECURE_HSTS_SECONDS = number("ZANJERO_HSTS_SECONDS", 365 * 86400) if PRODUCTION else 0

# Each has a feature.py. Panels, reports and checks come in this order.
FEATURES = [
    *(
        "portal",
        "agencies",
        "agencies.minimums",
        "shortage.plan",
        "shortage.cutbacks",
        "tariffs.pumping",
        "tariffs.schedules",
    ),
    *("tariffs.ratecases", "tariffs.fees", "tariffs.wholesale", "tariffs.billing", "tariffs.recycled"),
    "tariffs.planning",
]
MIGRATION_MODULES = {"shortage": "shortage.migrations"}
INSTALLED_APPS = [
    "portal",
    "shortage.plan",
    "shortage.cutbacks",
    "tariffs.schedules",
    "tariffs.ratecases",
    "tariffs.fees",
    "tariffs.wholesale",
    "tariffs.billing",
    "tariffs.recycled",
    "tariffs.planning",
    "agencies",
    "unfold",
    "unfold.contrib.simple_history",
    # portal.urls finds the admin classes, so commands need not load them.
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "import_export",
    "simple_history",
    "rest_framework",
    "knox",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "portal.edge.client_address",
    "portal.edge.content_policy",
    "portal.edge.answer_health",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.edge.log_request",
    "agencies.core.web.busy.BusyMiddleware",
    "agencies.core.web.busy.BusySessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.edge.limit_size",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "portal.middleware.require_second_factor",
    "portal.middleware.admin_utility",
    "agencies.core.web.once.OnceMiddleware",
    "agencies.core.admin.outdated.say_what_moved",
]
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A wheel carries the templates inside the package.
        "DIRS": [PACKAGE / "templates" if (PACKAGE / "templates").is_dir() else PACKAGE.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "libraries": {"blocks": "agencies.core.web.template_filters"},
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
LANGUAGE_CODE, TIME_ZONE, USE_I18N = "en-us", "UTC", False

DATABASES = {"default": environment.database()}
# How long a request waits for a lock. Workers and commands wait longer.
LOCK_WAIT_SECONDS = number("ZANJERO_LOCK_WAIT_SECONDS", 5, least=1)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# Throttles and uploads that wait for confirmation must be the same on every machine.
CACHES: dict[str, dict[str, object]] = {
    name: {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
    for name in ("default", "throttles")
}
if "sqlite" in DATABASES["default"]["ENGINE"]:  # Counting API reads there would make them wait for writers.
    CACHES["default"]["BACKEND"] = "agencies.core.database.cache.SqliteCache"
    CACHES["throttles"] = {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}
CACHES["kept"] = {
    "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
    "LOCATION": "kept",
    "TIMEOUT": 24 * 3600,
    "OPTIONS": {"MAX_ENTRIES": 4000, "CULL_FREQUENCY": 10},
}
STORAGES = {
    "default": {"BACKEND": "agencies.core.storage.DatabaseStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
STATIC_URL, STATICFILES_DIRS = "/static/", [PACKAGE.parent / "agencies" / "core" / "static"]
WHITENOISE_USE_FINDERS = True
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 2**20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000

EMAIL_FILE_PATH = environment.MAIL_FOLDER
globals().update(environment.email())
EMAIL_TIMEOUT = 300  # For each reply, and twice this for a message to be accepted: RFC 5321 §4.5.3.2.
DEFAULT_FROM_EMAIL = given("ZANJERO_FROM_EMAIL") or f"notices@{SITE_HOST if PRODUCTION else 'localhost'}"

CELERY_BROKER_URL = environment.broker() or "memory://localhost"
CELERY_TASK_ALWAYS_EAGER = not environment.broker()
CELERY_TASK_DEFAULT_QUEUE = CELERY_CONTROL_EXCHANGE = given("ZANJERO_QUEUE") or "zanjero"
CELERY_TASK_IGNORE_RESULT = CELERY_TASK_ACKS_LATE = CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "global_keyprefix": f"{CELERY_TASK_DEFAULT_QUEUE}:",
    # Without these, a page would wait for ever on a Redis that has fallen silent.
    "socket_connect_timeout": 5,
    "socket_timeout": 5,
}
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = (
    2**20
)  # In KB. A process that has grown past it is replaced between tasks.
TICK_SECONDS = number("ZANJERO_TICK_SECONDS", 300, least=1)
# Beat keeps no file: it ticks as it starts. An interval, since a crontab skips a run when the clocks go back.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE = {
    "tick": {
        "task": "agencies.tasks.tick",
        "schedule": TICK_SECONDS,
        "last_run_at": datetime(2000, 1, 1, tzinfo=UTC),
        "options": {"expires": TICK_SECONDS},
    }
}
# `serve` and `demo` set these for their own process.
JOBS_IN_THREADS = DEMO = False

AUTH_USER_MODEL = "agencies.User"
AUTHENTICATION_BACKENDS = ["portal.accounts.EmailBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL, LOGIN_REDIRECT_URL = "account_login", "/"
ACCOUNT_ADAPTER = "portal.accounts.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"  # An account comes only from an invitation to its address.
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True  # A second factor is still asked for.
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
# The public estimate form shares the sign-in throttle. The key is the utility.
ACCOUNT_RATE_LIMITS = {"estimate": "60/10m/ip", "quote_request": "5/h/ip,200/d/key"}
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Zanjero"
MFA_ALLOW_UNVERIFIED_EMAIL = True
SIMPLE_HISTORY_REVERT_DISABLED = True

REST_KNOX = {"TOKEN_TTL": timedelta(days=number("ZANJERO_TOKEN_DAYS", 90, least=1))}
API_REQUESTS_A_MINUTE = number("ZANJERO_API_REQUESTS_A_MINUTE", 600)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.accounts.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.accounts.ApiThrottle"],
    "NUM_PROXIES": 0,  # portal.edge.client_address has seen to them.
    "DEFAULT_PARSER_CLASSES": [
        "agencies.core.web.parsers.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "agencies.core.web.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "agencies.core.web.api.handle_refusal",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Zanjero API",
    "DESCRIPTION": "Make a token on your account page, and send `Authorization: Token <token>`. "
    "A post that repeats an `Idempotency-Key` header within a day gets the first answer, and does nothing.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "POSTPROCESSING_HOOKS": [],
}
UNFOLD = {
    "SITE_TITLE": "Zanjero",
    "SITE_HEADER": "portal.staff.header",
    "SITE_SUBHEADER": "portal.staff.subheader",
    "SITE_DROPDOWN": "portal.staff.other_utilities",
    "SITE_URL": "portal.staff.portal_url",
    "SITE_ICON": "portal.staff.icon",
    "SITE_FAVICONS": [{"rel": "icon", "href": "/static/zanjero/icon.svg"}],
    "DASHBOARD_CALLBACK": "portal.staff.home",
    "SIDEBAR": {"navigation": "portal.staff.sidebar"},
    "STYLES": ["/static/zanjero/admin.css", "/static/zanjero/blocks.css", "portal.staff.colours"],
    "SCRIPTS": ["/static/zanjero/admin.js"],
    "THEME": "light",
    "COLORS": {
        "primary": {
            **{"50": "#eef8fb", "100": "#d7edf4", "200": "#b0dbe8", "300": "#7cc1d6", "400": "#439fbb"},
            **{"500": "#17809f", "600": "#12708c", "700": "#0c566c", "800": "#0b4759", "900": "#0b3d4f"},
            "950": "#062733",
        }
    },
}
LOGGING = environment.logging()
