"""One reading of the broker's URL for Celery and redis-py, whose own defaults for TLS differ."""

from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from dsm.errors import InputError

_SETTING = "SMC_BROKER_URL"
_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


def checked_url(url: str | None) -> str:
    """With TLS, the certificate and its host name are verified unless the URL itself says otherwise."""
    if url is None:
        raise InputError(_SETTING, "is not set; name a Redis server, or use `smc up`, which has its own")
    server, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    if not url.startswith("rediss://"):
        if any(name.startswith("ssl_") for name in options):
            raise InputError(_SETTING, "has ssl_ options, so it must start with rediss://")
        return url
    demand = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if demand not in ("required", "optional", "none"):
        raise InputError(_SETTING, "ssl_cert_reqs must be required, optional or none")
    for name in options.keys() & _FILES:
        if not Path(options[name]).is_file():
            raise InputError(_SETTING, f"{name} names {options[name]}, which is not a file")
    is_unchecked = options.get("ssl_check_hostname", "").lower() in ("0", "f", "false", "n", "no")
    options["ssl_cert_reqs"] = demand
    options["ssl_check_hostname"] = "false" if is_unchecked or demand == "none" else "true"
    return f"{server}?{urlencode(options)}"
