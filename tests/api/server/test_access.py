import logging
from contextlib import closing
from datetime import timedelta

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from indexledger.api.server import Settings
from indexledger.api.server.server import SERVICES
from indexledger.api.server.tls import self_signed
from indexledger.client import (
    AlreadyExistsError,
    Client,
    DeniedError,
    InvalidError,
    LedgerError,
    NotFoundError,
    UnauthenticatedError,
    UnavailableError,
)
from indexledger.client.connection import Connection
from indexledger.client.errors import error_from
from indexledger.client.health import role as health_of
from indexledger.domain.errors import Invalid
from indexledger.ledger.clock import system_clock
from indexledger.ledger.evidence.verification import verify
from indexledger.v1.live_pb2 import IngestRequest
from tests.api.server.conftest import levels
from tests.ledger.log.writers import scan
from tests.scenario import TUE, prices
from tests.servers import new_token

ROLES = "reader auditor feed operations design supervisor admin subscriber"
MAY_CALL = {
    ROLES: "GetStatus WhoAmI ListRecoveries",
    "reader auditor operations design supervisor subscriber": """
        ListIndices ListLevels ListLevelVersions ListIntradayLevels ListCorrections GetCorrection Subscribe
        GetComposition ListDivisors PreviewOpening GetFactsheet GetAttribution GetProForma""",
    "reader auditor operations design supervisor": """
        GetDefinition Explain ListMarks ListActions ListReviews GetReview ListComingReviews ListAttention
        ListSessions Search GetCompany ListMarketData
        GetPolicy ListEvents GetEvent ListTicks ListChanges ListJudgements
        ListDisregarded ListAlerts""",
    "auditor operations design supervisor": """
        GetToday ListDeliveries PreviewReview GetInclusionProof GetConsistencyProof ExportEvidence""",
    "auditor operations design supervisor admin": "Verify GetLatestVerification CreateCheckpoint ListKeys",
    "feed": "Ingest",
    "feed operations design supervisor": "Import",
    "operations design": """
        CreateIndices RefreshCalendars Calculate Control RecordDeliveries
        ProposeCorrection ApproveCorrection RejectCorrection""",
    "operations design supervisor": "UpdateIndices EndSeries ConfirmAlerts RaiseAlert",
    "operations design admin": "Rebuild",
    "design supervisor": "RecordJudgements",
    "auditor admin": "ListAccounts",
    "admin": "CreateAccount UpdateAccount RotateToken RevokeTokens ConfirmRecovery IntroduceKey RetireKey",
}
CALLS = {method.name: method for service in SERVICES for method in service.methods}


def refusal_of(channel, method):
    """Of an empty request, or None."""
    request = GetMessageClass(method.input_type)()
    if method.name == "Subscribe":
        request.until_caught_up = True
    shape = "_".join("stream" if s else "unary" for s in (method.client_streaming, method.server_streaming))
    call = getattr(channel, shape)(f"/{method.containing_service.full_name}/{method.name}")
    data = request.SerializeToString()
    try:
        answer = call([data] if method.client_streaming else data)
        if method.server_streaming:
            list(answer)
    except grpc.RpcError as failed:
        return error_from(failed)
    return None


def test_every_call_is_denied_unless_its_role_allows_it(site):
    table = {call: set(roles.split()) for roles, calls in MAY_CALL.items() for call in calls.split()}
    assert table.keys() == CALLS.keys()
    admitted = {call: set() for call in CALLS}
    for role in ROLES.split():
        channel = site.client(role, *"X" * (role == "subscriber")).channel
        for name, method in CALLS.items():
            refusal = refusal_of(channel, method)
            assert not refusal or refusal.reason != "INTERNAL", (name, role)
            if not (isinstance(refusal, DeniedError) and f"{name} needs one of these roles" in str(refusal)):
                admitted[name].add(role)
    assert admitted == table


def test_without_a_valid_token_only_the_health_check_answers(site):
    good, before = site.token("design"), site.desk.position
    near = good[:-1] + ("0" if good[-1] != "0" else "1")
    for token in (None, "nonsense", near):
        with closing(Connection(site.server.address, token)) as channel:
            for method in CALLS.values():
                refusal = refusal_of(channel, method)
                assert isinstance(refusal, UnauthenticatedError), method.name
                assert near[17:] not in str(refusal)
    assert site.desk.position == before
    assert health_of(site.server.address) == "writer"


def test_reflection_needs_a_token_of_any_role(site):
    def services(token):
        with closing(Connection(site.server.address, token)) as channel:
            asked = [reflection_pb2.ServerReflectionRequest(list_services="")]
            [answer] = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(asked)
        return {service.name for service in answer.list_services_response.service}

    assert {"indexledger.v1.SubscriptionService", "grpc.health.v1.Health"} < services(site.token("feed"))
    with pytest.raises(grpc.RpcError) as refused:
        services(None)
    assert refused.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_an_event_names_the_tokens_account_and_no_secret_is_stored_or_logged(any_site, caplog):
    caplog.set_level(logging.DEBUG, "indexledger")
    admin = any_site.client("admin")
    first = admin.create_account("ops7", "operations", request_id="once").token
    again = admin.create_account("ops7", "operations", request_id="once")
    assert (again.token, len(again.account.tokens)) == ("", 1)
    second = admin.rotate_token("ops7").token
    admin.revoke_tokens("ops7", reason=f"{second} was pasted into a chat")
    log = any_site.desk.ledger.log
    with any_site.desk.ledger.read() as view:
        actor = view.reader.event(view.position).actor
    assert (actor.account, actor.role, actor.declared_locally) == ("admin1", "admin", False)
    stored = [event.state for event in scan(log)] + [
        a for (a,) in log.fetch("SELECT answer FROM log_requests")
    ]
    for secret in (first[17:], second[17:], any_site.token("admin")[17:]):
        assert secret.encode() not in b"".join(stored)
        assert secret not in str([vars(record) for record in caplog.records])
    verify(any_site.desk.ledger)


def test_revoking_a_token_ends_its_streams_before_anything_newer_reaches_them(any_site):
    reader = any_site.client()
    subscription = reader.subscribe("Y", kinds="levels")
    next(subscription)
    any_site.client("admin").revoke_tokens("reader1")
    any_site.desk.run(prices(TUE, A=130, B=100, C=100), through=TUE)
    with pytest.raises(UnauthenticatedError, match="is revoked"):
        next(subscription)
    with pytest.raises(UnauthenticatedError, match="is revoked"):
        reader.status()


def test_revoking_a_feeds_token_ends_its_stream(site):
    def batches():
        yield IngestRequest()
        site.client("admin").channel.closed.wait(30)

    answers = site.client("feed").ingest(batches())
    next(answers)
    site.client("admin").revoke_tokens("feed1")
    with pytest.raises(UnauthenticatedError):
        next(answers)


def test_a_token_and_its_streams_end_when_it_expires(site, clock):
    token = new_token(site.desk.ledger, "fund1", "reader", lifetime=timedelta(hours=1))
    with Client(site.server.address, token) as client:
        subscription = client.subscribe("Y", kinds="levels")
        next(subscription)
        clock.now += timedelta(minutes=59, seconds=59)
        assert client.who_am_i().account == "fund1"
        clock.now += timedelta(seconds=1)
        with pytest.raises(UnauthenticatedError, match="is expired"):
            next(subscription)


def test_a_rotated_token_works_through_its_grace_period_only(site, clock):
    old = site.client("feed")
    rotated = site.client("admin").rotate_token("feed1", grace=timedelta(minutes=10))
    assert old.who_am_i().role == "feed"
    clock.now += timedelta(minutes=10)
    with pytest.raises(UnauthenticatedError):
        old.who_am_i()
    with Client(site.server.address, rotated.token) as new:
        assert new.who_am_i().account == "feed1"


def test_narrowing_a_reader_narrows_its_open_subscription(site):
    subscription = site.client().subscribe(kinds="levels")
    assert [next(subscription).index, next(subscription).index] == ["X", "Y"]
    site.client("admin").update_account("reader1", indices="Y")
    site.desk.run(prices(TUE, A=130, B=100, C=100), through=TUE)
    assert levels([next(subscription)]) == [("2024-01-09", "Y", "1300.00")]
    with pytest.raises(DeniedError):
        site.client().levels("X")


def test_the_last_admin_is_locked_out_only_on_purpose(site):
    admin = site.client("admin")
    for lock_out in (
        lambda: admin.revoke_tokens("admin1"),
        lambda: admin.update_account("admin1", role="reader"),
    ):
        with pytest.raises(LedgerError, match="no admin with a valid token"):
            lock_out()
    admin.create_account("admin2", "admin")
    admin.revoke_tokens("admin2")
    admin.revoke_tokens("admin1", allow_no_admin=True)
    with pytest.raises(UnauthenticatedError):
        admin.accounts()


def test_a_bad_account_is_refused_and_leaves_nothing(site):
    admin = site.client("admin")
    before = site.desk.position
    for error, message, name, role, options in [
        (AlreadyExistsError, "already an account admin1", "ADMIN1", "reader", {}),
        (InvalidError, "name is 1 to 64", "two words", "reader", {}),
        (InvalidError, "role is one of", "fund1", "king", {}),
        (InvalidError, "Only a reader", "fund1", "auditor", {"indices": "X"}),
        (InvalidError, "XGR is a series of X", "fund1", "reader", {"indices": "XGR"}),
        (InvalidError, "lifetime", "fund1", "reader", {"lifetime": timedelta(0)}),
        (InvalidError, "lifetime", "fund1", "reader", {"lifetime": timedelta(days=3_000_000)}),
    ]:
        with pytest.raises(error, match=message):
            admin.create_account(name, role, **options)
    with pytest.raises(NotFoundError):
        admin.rotate_token("nobody")
    assert site.desk.position == before


def test_the_first_start_alone_makes_an_admin_whose_token_only_its_owner_can_read(site_with, tmp_path):
    file = tmp_path / "admin.token"
    site = site_with(admin_token_file=file)
    token = file.read_text().strip()
    assert file.stat().st_mode & 0o777 == 0o600
    site.server.stop()
    file.unlink()
    with Client(site.serve(admin_token_file=file).address, token) as admin:
        assert [(account.name, account.role) for account in admin.accounts()] == [("admin", "admin")]
    assert not file.exists()


@pytest.mark.parametrize(
    "address", ["0.0.0.0:50051", "[::]:50051", "192.0.2.1:50051", "ledger.invalid:50051"]
)
def test_settings_that_would_listen_beyond_loopback_without_tls_cannot_be_made(address):
    for setting in ("listen", "metrics"):
        with pytest.raises(Invalid, match="--tls-cert"):
            Settings(**{setting: address})


def test_over_tls_a_client_must_trust_the_servers_certificate(site_with, tmp_path):
    files = {name: tmp_path / name for name in ("cert", "key", "other cert", "other key")}
    for prefix in ("", "other "):
        certificate, key = self_signed(["127.0.0.1"], system_clock())
        files[f"{prefix}cert"].write_bytes(certificate)
        files[f"{prefix}key"].write_bytes(key)
    site = site_with(certificate=files["cert"], private_key=files["key"])
    assert site.client(ca_file=files["cert"]).levels("X")[0].level == "1000.00"
    for trusted in (None, files["other cert"]):
        with pytest.raises(UnavailableError, match="--ca-file"):
            site.client(ca_file=trusted).status()
    with pytest.raises(Invalid, match="not a PEM certificate and its unencrypted key"):
        site.serve(certificate=files["cert"], private_key=files["other key"])
