"""From the config's `database` to a connection's URL and arguments."""

import importlib.util
import os
import ssl
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from rlgcfit._errors import InputError

PASSWORD_VARIABLES = ("RLGCFIT_DB_PASSWORD", "PGPASSWORD")
_SQLITE_WAIT_SECONDS = 600  # for another writer


def parse(setting: str, root: Path) -> tuple[sa.URL, dict[str, Any]]:
    """A path, whether bare or in an SQLite URL, is taken from the project's folder."""
    try:
        url = (
            sa.make_url(setting) if "://" in setting else sa.URL.create("sqlite", database=setting)
        )
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("is not a URL such as postgresql://user@host/name") from None
    backend = url.drivername.partition("+")[0]
    if backend in ("postgresql", "postgres"):
        return _postgresql(url)
    if backend != "sqlite":
        raise InputError("must be a file name, or an sqlite:// or postgresql:// URL")
    if url.database in (None, "", ":memory:"):
        raise InputError("must name a file, or nothing would be kept")
    path = root / Path(str(url.database)).expanduser()
    if path.resolve().is_relative_to((root / "measurements").resolve()):
        raise InputError("must not be under measurements/, where nothing is ever written")
    return sa.URL.create("sqlite", database=str(path)), {"timeout": _SQLITE_WAIT_SECONDS}


def _postgresql(url: sa.URL) -> tuple[sa.URL, dict[str, Any]]:
    password = url.password or next(filter(None, map(os.environ.get, PASSWORD_VARIABLES)), None)
    url, driver = url.set(password=password), url.drivername.partition("+")[2]
    if driver.startswith("psycopg") and importlib.util.find_spec(driver):
        return url.set(drivername=f"postgresql+{driver}"), {}

    # pg8000 comes with the package. It has its own words for libpq's options.
    query = {key: str(value) for key, value in url.query.items()}
    host = query.pop("host", url.host or "localhost")
    port = query.pop("port", str(url.port or 5432))
    if not port.isdecimal():
        raise InputError("has a port that is not a number")
    arguments: dict[str, Any] = {"host": host, "port": int(port)}
    if host.startswith("/"):
        arguments = {"unix_sock": f"{host}/.s.PGSQL.{port}"}
    arguments["password"] = password or ""  # with none at all, pg8000 fails without saying why
    mode, authority = query.pop("sslmode", "prefer"), query.pop("sslrootcert", None)
    if mode not in ("prefer", "allow"):
        arguments["ssl_context"] = mode != "disable" and _tls(mode, authority)
    query.pop("connect_timeout", None)
    user = url.username or query.pop("user", None) or os.environ.get("PGUSER")
    if not user:
        raise InputError("names no user, as in postgresql://user@host/name")
    plain = sa.URL.create("postgresql+pg8000", user, password, database=url.database, query=query)
    return plain, arguments


def _tls(mode: str, authority: str | None) -> ssl.SSLContext:
    """As libpq: `require` encrypts, `verify-ca` checks the certificate, and the rest its host."""
    context = ssl.create_default_context(cafile=authority)
    context.check_hostname = mode not in ("require", "verify-ca")
    if mode == "require" and not authority:
        context.verify_mode = ssl.CERT_NONE
    return context
