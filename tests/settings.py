import atexit
import os
import shutil
import tempfile

os.environ["ZANJERO_HOME"] = tempfile.mkdtemp(prefix="zanjero-test-")
atexit.register(shutil.rmtree, os.environ["ZANJERO_HOME"], ignore_errors=True)
for name in ("CELERY_BROKER_URL", "EMAIL_URL", "ZANJERO_PRODUCTION", "ZANJERO_URL"):
    os.environ.pop(name, None)

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that the live server's threads each have a connection of their own.
    DATABASES["default"]["TEST"] = {"NAME": f"{os.environ['ZANJERO_HOME']}/test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
DATABASES["default"]["CONN_MAX_AGE"] = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = DEMO = True
API_REQUESTS_A_MINUTE = 0
LOCK_WAIT_SECONDS = 60  # A loaded machine must not fail the tests of requests that cross.
CELERY_TASK_EAGER_PROPAGATES = True
