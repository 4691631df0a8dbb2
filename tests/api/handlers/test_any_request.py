"""Whatever a request holds, it gets an answer or a refusal, never an internal error."""

from collections.abc import Iterator
from random import Random

import pytest
from google.protobuf.message_factory import GetMessageClass

from indexledger.client import InvalidError, LedgerError
from indexledger.client.errors import translated
from indexledger.v1.service_pb2 import DESCRIPTOR
from tests.office import Office, closes, three_days
from tests.scenario import THU, TUE

CALLS = DESCRIPTOR.services_by_name["LedgerService"].methods
DAYS = [
    str(TUE),
    str(THU),
    "2024-01-13",
    "1900-01-01",
    "2200-12-31",
    "0001-01-01",
    "9999-12-31",
    "2024-02-30",
    "20240109",
]
JUNK = ["", " ", "\0", "é\n%_'", "x" * 5000, "NaN", "1e999999", "-1", "MS4xLmE=", "../a"]
NUMBERS = [0, 1, 2, 30, -1, 2**31 - 1]
PLAUSIBLE = {
    "index": ["X", "XG"],
    "indices": ["X"],
    "series": ["X", "XG"],
    "instrument": ["A"],
    "kind": ["prices", "definition", "ticks", "composition", "review"],
    "kinds": ["prices", "day_closed"],
    "type": ["adjust", "select", "exclude"],
    "name": ["a.csv"],
    "reason": ["why"],
    "shares": ["5"],
    **dict.fromkeys(("date", "first", "last", "after", "through", "effective", "until"), DAYS),
}


def fill(message, random):
    for field in message.DESCRIPTOR.fields:
        likely = PLAUSIBLE.get(field.name)
        if random.random() > (0.8 if likely or field.name in ("files", "judgements", "id") else 0.15):
            continue
        own = getattr(message, field.name)
        if field.message_type:
            if not field.message_type.GetOptions().map_entry:
                fill(own.add() if field.is_repeated else own, random)
            continue
        value = {
            field.CPPTYPE_BOOL: True,
            field.CPPTYPE_STRING: random.choice(likely if likely and random.random() < 0.85 else JUNK),
            field.CPPTYPE_INT64: random.choice([*NUMBERS, 2**63 - 1, -(2**63)]),
        }.get(field.cpp_type, random.choice(NUMBERS))
        value = value.encode() if field.type == field.TYPE_BYTES else value
        own.append(value) if field.is_repeated else setattr(message, field.name, value)
    return message


def test_no_request_ends_in_an_internal_error(tmp_path, db):
    random, faults, answered = Random(1), [], set()
    with Office(tmp_path, db) as office:
        office.desk.run(three_days(), through=THU)
        office.ops.propose("prices", closes(f"{TUE},A,130"), "typo")
        for call in CALLS:
            for _ in range(3 if call.server_streaming else 15):
                request = fill(GetMessageClass(call.input_type)(), random)
                try:
                    with translated():
                        answer = getattr(office.design.stub, call.name)(
                            [request] if call.client_streaming else request
                        )
                        if isinstance(answer, Iterator):
                            list(answer)
                    answered.add(call.name)
                except LedgerError as error:
                    if error.reason == "INTERNAL":
                        faults.append((call.name, str(request)[:300], repr(error.__cause__.__cause__)[:300]))
    assert faults == []
    assert len(answered) > len(CALLS) / 2


@pytest.mark.parametrize(
    ("read", "problem"),
    [
        (lambda client: client.levels("X", "29-06-2020"), "give a date such as"),
        (lambda client: client.levels("X", THU, TUE), "is after the last"),
        (lambda client: client.events(account="a\0"), "account holds a NUL"),
        (lambda client: client.events(kinds="dividends"), "Use one of"),
        (lambda client: client.events(page_token="junk"), "page token"),
        (lambda client: client.status(known_at="2024-01-09T12:00"), "no time zone"),
        (lambda client: client.import_files("dividends", closes()), "Use one of"),
    ],
)
def test_a_bad_field_is_named(running, read, problem):
    with pytest.raises(InvalidError, match=problem):
        read(running.ops)


def test_the_text_of_an_internal_error_stays_in_the_log(anywhere, monkeypatch, caplog):
    def broken(*_):
        raise KeyError("a secret")

    monkeypatch.setattr("indexledger.api.requests.fields.indices_of", broken)
    with pytest.raises(LedgerError, match="internal error") as raised:
        anywhere.ops.indices()
    assert raised.value.reason == "INTERNAL"
    assert "secret" not in raised.value.message
    assert "a secret" in caplog.text


def test_a_long_refusal_arrives_with_its_reason(anywhere):
    with pytest.raises(InvalidError, match="line 9") as raised:
        anywhere.ops.import_files("prices", closes(*(f"{TUE},{'é' * 40}{n},{'é' * 300}" for n in range(50))))
    assert raised.value.code.name == "INVALID_ARGUMENT"
