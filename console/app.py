"""The pages, put together."""

from typing import Any

from flask import Flask, g
from werkzeug.exceptions import HTTPException
from werkzeug.routing import IntegerConverter

from indexledger.client import LedgerError, UnauthenticatedError
from indexledger.console.pages import (
    audit,
    corrections,
    evidence,
    indices,
    overview,
    proposing,
    reviews,
    sign_in,
)
from indexledger.console.site import Site
from indexledger.console.web import charts, current_request, guards, problems, wording
from indexledger.console.web.roles import may
from indexledger.domain.errors import Refusal
from indexledger.feeds.exports.notices import MEANINGS, review_in_words

LARGEST_UPLOAD = 64 << 20
_TIMELESS = (*sign_in.ASSETS, "sign_in.sign_in", "sign_in.sign_out")


class _Id(IntegerConverter):
    regex = "[0-9]{1,18}"  # It must fit the API's 64 bits.


def _keep_moment(endpoint: str, values: dict[str, Any]) -> None:
    """Every link keeps the moment that the page looks from, and leaves out empty arguments."""
    if endpoint not in _TIMELESS:
        values.setdefault("known_at", g.get("known_at"))
    for name in [name for name, value in values.items() if value == ""]:
        del values[name]


def create_app(site: Site) -> Flask:
    app = Flask(__name__)
    app.extensions["console"] = site
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_UPLOAD
    app.url_map.converters["id"] = _Id
    app.url_defaults(_keep_moment)
    app.before_request(sign_in.admit)
    app.after_request(guards.finish)
    for module in (sign_in, overview, indices, reviews, corrections, proposing, audit, evidence):
        app.register_blueprint(module.pages)
    app.add_url_rule("/plotly/<version>.js", "plotly", charts.serve_plotly)
    for problem in (LedgerError, Refusal, HTTPException):
        app.register_error_handler(problem, problems.explain)
    app.register_error_handler(UnauthenticatedError, sign_in.to_sign_in)
    pages = app.jinja_env
    pages.trim_blocks = pages.lstrip_blocks = True
    pages.filters.update(wording.FILTERS)
    pages.globals.update(
        csrf_token=guards.csrf_token,
        here=current_request.here,
        settings=current_request.settings,
        may=may,
        plotly=charts.plotly,
        outcomes=MEANINGS,
        review_in_words=review_in_words,
    )
    return app
