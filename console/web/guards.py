"""What every request must pass, and the headers on every answer."""

from flask import Response, abort, g, request

from indexledger.console.sessions import new_secret, same_secret
from indexledger.console.site import site

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def check_host() -> Response | None:
    """Another site could otherwise point a name of its own at this address."""
    if request.headers.get("Host", "").lower() in site().hosts:
        return None
    return Response(f"This console answers only at {site().origins[0]}/\n", 400, mimetype="text/plain")


def check_form() -> None:
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return
    if request.headers.get("Origin", site().origins[0]) not in site().origins:
        abort(403, "This form came from another site, so nothing was done.")
    browser = site().cookie("session") if g.session else site().cookie("visitor")
    if not browser:
        abort(403, "The browser sent no cookie. Allow cookies for this address, and load the page again.")
    if not same_secret(request.form.get("csrf", ""), site().csrf_token(browser)):
        abort(403, "This form is out of date, so nothing was done. Load its page again.")


def csrf_token() -> str:
    """Tied to the session, or before sign-in to a cookie of its own."""
    if g.session:
        return site().csrf_token(site().cookie("session"))
    if not site().cookie("visitor"):
        g.setdefault("new_visitor", new_secret())
    return site().csrf_token(site().cookie("visitor") or g.new_visitor)


def finish(response: Response) -> Response:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    if site().uses_tls:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    if "new_visitor" in g:
        site().set_cookie(response, "visitor", g.new_visitor)
    return response
