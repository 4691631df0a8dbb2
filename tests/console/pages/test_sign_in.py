import pytest

from indexledger.api.local import LocalChannel
from indexledger.client import Client
from indexledger.console.settings import Local, Settings
from tests.console.office import ORIGIN, PROPOSAL, Visitor, propose, remote


def test_every_page_needs_a_session(visitor):
    values = {"code": "X", "number": 1, "day": "2024-01-08", "effective": "2024-01-08", "format": "xlsx"}
    values |= {"key": "k", "kind": "prices", "way": "ending"}
    addresses = visitor.app.url_map.bind("127.0.0.1")
    for rule in visitor.app.url_map.iter_rules():
        if rule.endpoint not in ("static", "plotly", "sign_in.sign_in"):
            path = addresses.build(rule.endpoint, {name: values[name] for name in rule.arguments})
            answer = visitor.get(path) if "GET" in rule.methods else visitor.post(path)
            assert (answer.status_code, answer.location.partition("?")[0]) == (303, "/sign-in"), path


def test_the_cookie_is_guarded_and_does_not_hold_the_token(office, visitor):
    answer = visitor.sign_in(token=(token := office.token("reader")))
    [cookie] = answer.headers.getlist("Set-Cookie")
    assert {"Secure", "HttpOnly", "SameSite=Lax"} <= set(cookie.split("; "))
    page = visitor.get("/")
    assert "reader1 · reader" in page.text and token not in cookie + page.text
    assert page.headers["Cache-Control"] == "no-store"
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_a_wrong_token_opens_nothing(visitor):
    for token in ("", "not-a-token", "two wörds"):
        answer = visitor.sign_in(token=token)
        assert answer.status_code in (400, 401) and 'role="alert"' in answer.text
    assert visitor.get("/").status_code == 303


def test_signing_out_ends_the_session_on_the_server(office, visitor):
    cookie = visitor.sign_in(token=office.token("reader")).headers["Set-Cookie"].partition(";")[0]
    copy = visitor.app.test_client(use_cookies=False)
    assert copy.get("/", base_url=ORIGIN, headers={"Cookie": cookie}).status_code == 200
    visitor.post("/sign-out", **visitor.form("/"))
    assert copy.get("/", base_url=ORIGIN, headers={"Cookie": cookie}).status_code == 303


def test_a_new_role_and_a_revoked_token_count_from_the_next_page(office, signed_in):
    person, admin = signed_in("operations"), office.client("admin")
    assert person.get("/corrections/new").status_code == 200
    admin.update_account("operations1", role="reader")
    assert person.get("/corrections/new").status_code == 403
    admin.revoke_tokens("operations1")
    assert "Your session has ended" in person.get("/", follow_redirects=True).text


def test_sign_in_leads_back_to_the_page_asked_for_but_never_to_another_site(office, visitor):
    token, wanted = office.token("reader"), "/indices/X?known_at=5"
    assert visitor.sign_in(visitor.get(wanted).location, token=token).location == wanted
    for elsewhere in ("https://example.com", "//example.com", "/\\example.com", "/\t/example.com"):
        assert visitor.sign_in(token=token, next=elsewhere).location == "/"


def test_signing_in_needs_its_own_form(office, visitor):
    token, foreign = office.token("reader"), visitor.another().form("/sign-in")
    assert visitor.post("/sign-in", token=token, **foreign).status_code == 403
    assert visitor.sign_in(token=token, csrf=foreign["csrf"]).status_code == 403
    assert visitor.get("/").status_code == 303


def test_no_form_works_without_the_sessions_token_or_from_another_origin(office, signed_in):
    propose(office)
    design, foreign = signed_in("design"), signed_in("design").form("/")["csrf"]
    fields, before = design.form("/corrections/1") | PROPOSAL, office.desk.position
    forms = [rule.rule for rule in design.app.url_map.iter_rules() if "POST" in rule.methods]
    assert "/corrections/<id:number>/approve" in forms
    for path in (form.replace("<id:number>", "1") for form in forms):
        for csrf in ("", foreign):
            assert design.post(path, **fields | {"csrf": csrf}).status_code == 403, path
        assert design.post(path, {"Origin": "http://127.0.0.1:9090"}, **fields).status_code == 403, path
    assert office.desk.position == before


def test_only_its_own_host_names_are_answered(visitor):
    assert Visitor(visitor.site, visitor.app, "http://localhost:8080").get("/sign-in").status_code == 200
    assert Visitor(visitor.site, visitor.app, "http://example.com:8080").get("/sign-in").status_code == 400


def test_behind_a_proxy_the_public_address_is_the_origin(office):
    public = "https://console.example.com"
    person = Visitor.of(remote(office, public_url=public), origin=public)
    answer = person.post(
        "/sign-in", {"Origin": public}, token=office.token("reader"), **person.form("/sign-in")
    )
    assert answer.headers["Set-Cookie"].startswith("__Host-") and answer.location == "/"
    assert "Strict-Transport-Security" in person.get("/").headers
    person.site.sessions.close()


@pytest.fixture
def local(office):
    def connect(account, role):
        return Client.over(LocalChannel(office.desk.ledger, account, role))

    return Visitor.of(Settings(Local(connect, "ops1", "operations")))


def test_a_local_ledger_needs_the_printed_key_which_works_once(local):
    printed, other = local.site.url.removeprefix(ORIGIN), local.another()
    assert other.get("/sign-in").status_code == other.get("/sign-in?key=guess").status_code == 403
    form = other.form(printed)
    assert other.post("/sign-in", **form | {"key": ""}, account="x", role="design").status_code == 403
    assert local.sign_in(printed, account="ops1", role="operations").status_code == 303
    assert other.post("/sign-in", **form, account="x", role="design").status_code == 403
    assert other.sign_in(local.site.url.removeprefix(ORIGIN), account="x", role="design").status_code == 303


def test_a_local_identity_can_change_and_is_recorded_as_declared(office, local):
    assert local.sign_in(local.site.url.removeprefix(ORIGIN), account="ops1", role="king").status_code == 400
    local.sign_in(local.site.url.removeprefix(ORIGIN), account="ops1", role="operations")
    local.post("/sign-out", **local.form("/"))
    local.sign_in(account="design7", role="design")
    assert "design7 · design · declared locally" in local.get("/").text
    local.post("/corrections/new", **local.form("/corrections/new"), **PROPOSAL)
    proposer = office.client("auditor").correction(1).proposer
    assert (proposer.account, proposer.role, proposer.declared_locally) == ("design7", "design", True)
