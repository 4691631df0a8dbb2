"""The pages, put together."""

from typing import Any

from flask import Flask, g
from werkzeug.exceptions import HTTPException
from werkzeug.routing import IntegerConverter

from indexledger.client import LedgerError, UnauthenticatedError
from indexledger.console.forms import advice, facts, fields
from indexledger.console.pages import (
    accounts,
    audit,
    companies,
    corrections,
    evidence,
    indices,
    overview,
    proposing,
    reviews,
    sign_in,
)
from indexledger.console.pages.day import (
    actions,
    alerts,
    closing,
    deciding,
    loading,
    sending,
    today,
    tomorrow,
)
from indexledger.console.site import Site
from indexledger.console.unfinished import LARGEST_UPLOAD
from indexledger.console.web import charts, current_request, guards, problems, wording
from indexledger.console.web.roles import may, roles_that_may
from indexledger.domain.errors import Refusal
from indexledger.feeds.exports.notices import MEANINGS, review_in_words
from indexledger.feeds.exports.wording import counted

PAGES = (
    *(sign_in, overview, indices, companies, reviews, corrections, proposing, audit, evidence, accounts),
    *(today, loading, alerts, closing, tomorrow, actions, deciding, sending),
)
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
    for module in PAGES:
        app.register_blueprint(module.pages)
    app.add_url_rule("/plotly/<version>.js", "plotly", charts.serve_plotly)
    for problem in (LedgerError, Refusal, HTTPException):
        app.register_error_handler(problem, problems.explain)
    app.register_error_handler(UnauthenticatedError, sign_in.to_sign_in)
    pages = app.jinja_env
    pages.trim_blocks = pages.lstrip_blocks = True
    pages.filters.update(wording.FILTERS, advice=advice.in_page_terms, counted=counted)
    pages.filters.update(without_place=fields.without_place, sentence=fields.sentence)
    pages.globals.update(
        csrf_token=guards.csrf_token,
        here=current_request.here,
        settings=current_request.settings,
        may=may,
        roles_that_may=roles_that_may,
        plotly=charts.plotly,
        outcomes=MEANINGS,
        action_types=facts.ACTIONS,
        terms_of=facts.terms_of,
        review_in_words=review_in_words,
    )
    return app
