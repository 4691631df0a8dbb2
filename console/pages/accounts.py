"""Accounts and their tokens."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from flask import Blueprint, abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from indexledger.console.forms.fields import Field, Values, choices, reason
from indexledger.console.forms.form import Form, done, guard
from indexledger.console.web.current_request import client, given, page_of, position
from indexledger.console.web.roles import require
from indexledger.domain.roles import ROLES
from indexledger.feeds.folders import STAGES
from indexledger.v1.accounts_pb2 import Account

pages = Blueprint("accounts", __name__, url_prefix="/accounts")
LIFETIME = Field(
    "days",
    "The token is valid for",
    required=True,
    options={"1": "a day", "30": "30 days", "90": "90 days", "365": "a year", "1095": "three years"},
    default="365",
)
GRACE = {"0": "at once", "1": "in an hour", "24": "in a day", "168": "in a week"}  # By hours.


def _rights(listed: Sequence[str] = ()) -> list[Field]:
    """`listed` may name an index that is not defined yet."""
    codes = sorted({*(each.index for each in g.status.indices), *listed})
    return [
        Field("role", "Role", required=True, options=choices(ROLES, "choose…"), words=("no admin",)),
        Field(
            "indices",
            "Only these indices",
            "several",
            "For a reader or a subscriber. With none ticked, a reader gets all",
            options=choices(codes),
            words=("indices",),
        ),
        Field("compositions", "A subscriber also gets compositions", "checkbox", words=("Compositions",)),
        Field(
            "kinds",
            "May record only",
            "several",
            "With none ticked, all that its role may",
            options=choices(sorted(kind for stage in STAGES for kind in stage)),
        ),
    ]


def _limits(values: Values) -> dict[str, Any]:
    lists = {name: values[name].splitlines() for name in ("indices", "kinds")}
    return {**lists, "compositions": bool(values["compositions"])}


def _form(
    heading: str, button: str, fields: Sequence[Field], known: Values | None = None, lead: str = ""
) -> Form:
    require("administer")
    address = url_for(request.endpoint or "", account=request.args.get("account", ""))
    return Form(address, "accounts/form.html", fields, known, heading=heading, button=button, lead=lead)


def _account() -> Account:
    require("administer")
    accounts = {each.name: each for each in client().accounts(known_at=position())}
    return accounts.get(given("account")) or abort(404, f"There is no account {given('account')}.")


def _issued(name: str, token: str) -> ResponseReturnValue:
    if token:
        return done(
            url_for(".listing"),
            f"This is the token of {name}. Copy it now: it is shown only once.",
            token=token,
        )
    return done(
        url_for(".listing"), f"The token of {name} has been shown already. If it is lost, issue another."
    )


@pages.get("")
def listing() -> str:
    require("list accounts")
    return render_template("accounts/list.html", page=page_of(client().accounts(known_at=position())))


@pages.route("/new", methods=["GET", "POST"])
def create() -> ResponseReturnValue:
    name = Field("name", "Name", required=True, words=("account's name", "already an account"))
    role, *limits = _rights()
    values = (form := _form("Create an account", "Create", [name, role, LIFETIME, *limits])).values

    def record() -> ResponseReturnValue:
        created = client().create_account(
            values["name"],
            values["role"],
            lifetime=timedelta(int(values["days"])),
            request_id=given("request_id"),
            **_limits(values),
        )
        return _issued(values["name"], created.token)

    return form.handle(record)


@pages.route("/change", methods=["GET", "POST"])
def change() -> ResponseReturnValue:
    account = _account()
    known = {"role": account.role, "indices": "\n".join(account.indices), "kinds": "\n".join(account.kinds)}
    known["compositions"] = "yes" * account.compositions
    form = _form(
        f"Change {account.name}",
        "Save",
        _rights(account.indices),
        known,
        "It counts from the account's next call.",
    )

    def record() -> ResponseReturnValue:
        limits = _limits(form.values)
        limits |= {"all_indices": not limits["indices"], "all_kinds": not limits["kinds"], **guard()}
        client().update_account(account.name, role=form.values["role"], **limits)
        return done(url_for(".listing"), f"{account.name} is changed.")

    return form.handle(record)


@pages.route("/rotate", methods=["GET", "POST"])
def rotate() -> ResponseReturnValue:
    name = _account().name
    # Ending one's own token at once would end the session before it could show the new one.
    hours = {key: words for key, words in GRACE.items() if key != "0" or name != g.session.account}
    grace = Field("grace", "Its other tokens end", required=True, options=hours, default=next(iter(hours)))
    values = (form := _form(f"A new token for {name}", "Issue the token", [LIFETIME, grace])).values

    def record() -> ResponseReturnValue:
        lifetime, period = timedelta(int(values["days"])), timedelta(hours=int(values["grace"]))
        return _issued(name, client().rotate_token(name, lifetime=lifetime, grace=period, **guard()).token)

    return form.handle(record)


@pages.route("/revoke", methods=["GET", "POST"])
def revoke() -> ResponseReturnValue:
    account = _account()
    tokens = {
        t.token_id: f"{t.token_id}, issued {t.issued_at.ToDatetime():%Y-%m-%d} ({t.status})"
        for t in account.tokens
    }
    which = Field("token_id", "Token", options={"": "all of them", **tokens})
    lead = (
        "A revoked token stops working at once. The account stays on record, and a new token opens it again."
    )
    form = _form(f"Revoke the tokens of {account.name}", "Revoke", [which, reason()], lead=lead)

    def record() -> ResponseReturnValue:
        client().revoke_tokens(account.name, form.values["token_id"], reason=form.values["reason"], **guard())
        return done(url_for(".listing"), f"Revoked, for {account.name}.")

    return form.handle(record)
