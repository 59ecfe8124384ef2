"""What to tell whoever meets a proxy, or a host name, that is set up wrongly."""

from django.http import HttpRequest
from django.utils.translation import gettext as _


def unknown_host(request: HttpRequest) -> str:
    text = _(
        "The laboratory does not answer to the name “%(host)s”. Add it to GOSTLIMS_HOSTS or, if "
        "it is not the name in the address bar, make the proxy forward the Host header."
    )
    return text % {"host": request.headers.get("Host", "")}


def foreign_origin(request: HttpRequest) -> str:
    """Empty if the browser and the lab agree on the lab's address."""
    origin, own = request.headers.get("Origin", ""), f"{request.scheme}://{request.get_host()}"
    if not origin.startswith("http") or origin == own:
        return ""
    text = _(
        "The form came from %(origin)s, but the laboratory sees its own address as %(own)s. If it "
        "is behind a proxy, the proxy must forward the Host header with its port and, for HTTPS, "
        "set X-Forwarded-Proto, with GOSTLIMS_TLS=true."
    )
    return text % {"origin": origin, "own": own}
