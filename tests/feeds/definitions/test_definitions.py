import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from indexledger.client.files import named_files
from indexledger.domain.errors import Invalid, NotFound, OverLimit
from indexledger.feeds.definitions.definitions import read_definition, rulebook_names, rulebook_text

MINE = """code = "MINE"
currency = "EUR"
calendar = "XAMS"
base_date = 2020-06-19
base_value = "1000"
composition = "c.csv"
"""
COMPOSITION = b"after_close,instrument,shares\n2020-06-19,A,100\n"


def read(text, **companions):
    data = text if isinstance(text, bytes) else text.encode()
    return read_definition("x.toml", data, {"c.csv": COMPOSITION, **companions})


def defined(text, **companions):
    return read(text, **companions)[0].entries[0].fact


def variant(code, kind, extra=""):
    return f'[[variant]]\ncode = "{code}"\nkind = "{kind}"\n{extra}\n'


def test_the_built_in_rulebooks_give_21_series_each_with_its_own_isin():
    definitions = [defined(f'rulebook = "{name}"') for name in rulebook_names()]
    isins = {series.code: series.isin for d in definitions for series in (d, *d.variants)}
    assert len(isins) == len(set(isins.values())) == 21
    assert (isins["AEX"], isins["BNEWV"], isins["EBLRD"]) == ("NL0000000107", "NL0012081418", "NL0012294268")


@pytest.mark.parametrize("name", rulebook_names())
def test_a_printed_rulebook_defines_the_same_index(name):
    copy, named = defined(rulebook_text(name)), defined(f'rulebook = "{name}"')
    assert (copy.versions, copy.variants) == (named.versions, named.variants)


def test_only_built_in_rulebooks_can_be_printed():
    with pytest.raises(NotFound, match="aex, aexat"):
        rulebook_text("../../pyproject")


def test_a_definition_comes_with_its_composition():
    definition, composition = (filing.entries[0].fact for filing in read(MINE))
    assert (definition.name, composition.index, composition.instruments) == ("MINE", "MINE", ("A",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_usual_encoding_is_read(encoding):
    assert defined((MINE + 'name = "Café"\r\n').encode(encoding)).name == "Café"


def test_numbers_are_read_exactly_and_dates_may_be_text():
    definition = defined(MINE.replace('"1000"', "567.83").replace("2020-06-19", '"2020-06-19"'))
    assert (definition.base_value, definition.base_date) == (Decimal("567.83"), date(2020, 6, 19))


def test_variants_follow_their_underlyings():
    text = MINE + variant("D", "decrement", 'rate = 0.045\nunderlying = "N"') + variant("N", "net_return")
    assert defined(text).series == ("MINE", "N", "D")


@pytest.mark.parametrize(
    ("override", "base"),
    [
        ("", (date(2006, 12, 31), 1000)),
        ("base_date = 2019-03-15", (None, None)),
        ("base_value = 50", (None, None)),
    ],
)
def test_a_new_base_gives_a_rulebooks_variants_the_defaults(override, base):
    found = defined(f'rulebook = "bene40"\n{override}').variant("BNEWV")
    assert (found.base_date, found.base_value) == base


def test_a_file_amends_a_rulebooks_variants_by_code_and_adds_others():
    text = 'rulebook = "lowrisk20"\n[[variant]]\ncode = "EBLRD"\nrate = 0.03\n' + variant(
        "P", "dividend_points"
    )
    definition = defined(text)
    assert definition.series == ("EBLRE", "EBLRN", "EBLRG", "EBLRD", "P")
    assert (definition.variant("EBLRD").rate, definition.variant("EBLRD").underlying) == (
        Decimal("0.03"),
        "EBLRN",
    )


def test_under_a_new_code_a_files_variants_replace_the_rulebooks():
    definition = defined('rulebook = "aex"\ncode = "BIG"\n' + variant("BIGN", "net_return"))
    assert (definition.series, definition.isin, definition.variants[0].underlying) == (
        ("BIG", "BIGN"),
        "",
        "BIG",
    )


def test_a_version_names_only_what_changes_and_builds_on_the_earlier_ones():
    text = """rulebook = "aex"
    [[version]]
    from = 2026-01-01
    review.capping = false
    [[version]]
    from = 2025-09-22
    review.selection.count = 30
    """
    reviews = [
        defined(text).rules_on(day).review for day in (date(2025, 9, 21), date(2025, 9, 22), date(2026, 1, 1))
    ]
    assert [(r.selection.count, r.selection.buffer_above, bool(r.capping)) for r in reviews] == [
        (25, 2, True),
        (30, 2, True),
        (30, 2, False),
    ]


def test_false_takes_a_table_away_also_from_the_versions_that_lack_it():
    ours = b'rulebook = "bene40"\n[[version]]\nfrom = 2025-01-01\nreview.capping.limit = 0.1'
    definition = defined('rulebook = "ours"\nreview.capping = false', ours=ours)
    assert [version.rules.review.capping for version in definition.versions] == [None, None]


def test_an_override_outranks_the_rulebooks_later_versions():
    definition = defined('rulebook = "lowrisk20"\nreview.calendar.shares = 4')
    assert [version.rules.review.calendar.shares for version in definition.versions] == [4, 4]


def test_a_users_rulebook_comes_from_the_companions_and_never_from_disk(tmp_path):
    path = tmp_path / "rules.toml"
    path.write_text('rulebook = "aex"\nreview.selection.count = 30')
    text = f"rulebook = '{path}'"
    assert defined(text, **{str(path): path.read_bytes()}).versions[0].rules.review.selection.count == 30
    with pytest.raises(Invalid, match="line 1: there is no rulebook"):
        read(text)


def test_rulebooks_that_name_each_other_are_refused():
    with pytest.raises(Invalid, match="name each other"):
        read('rulebook = "a"', a=b'rulebook = "a"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code = ", "not valid TOML"),
        (MINE + 'code = "B"\n', "line 7: this is not valid TOML"),
        (MINE + "base_valeu = 1", "line 7: base_valeu is not a known key. Did you mean base_value?"),
        (MINE.replace('code = "MINE"', ""), "x.toml: code is required"),
        (MINE.replace("MINE", "MY INDEX"), "line 1: code: 'MY INDEX' is not a code"),
        (MINE.replace("EUR", "euro"), "line 2: currency"),
        (MINE.replace("2020-06-19", '"19/06/2020"'), "line 4: base_date: 19/06/2020 is not a date"),
        (MINE.replace("2020-06-19", "20200619"), "line 4: base_date"),
        (MINE.replace('"1000"', "0"), "line 5: base_value: 0 should be greater than 0"),
        (MINE.replace('"1000"', "nan"), "line 5: base_value"),
        (MINE.replace('"1000"', "false"), "line 5: base_value"),
        (MINE + 'isin = "NL0000000108"', "line 7: isin: NL0000000108 is not an ISIN"),
        (MINE + "checks = false", "line 7: checks: False should be a table"),
        (MINE + 'rights = "both"', "line 7: rights: 'both' should be 'add_shares' or 'value_only'"),
        (MINE.replace("c.csv", "d.csv"), "line 6: the composition d.csv was not found"),
        (
            MINE.replace("06-19", "06-18"),
            "first composition is dated 2020-06-19, but the base date is 2020-06-18",
        ),
        (MINE.replace('composition = "c.csv"', ""), "nothing says what the index holds"),
        (MINE + "[variant]\ncode = 'A'", "line 7: write each variant as a table under [[variant]]"),
        (MINE + variant("MINE", "net_return"), "line 8: the code MINE is used twice"),
        (MINE + variant("A", "net_return") + variant("B", "net"), "line 13: kind: 'net' should be"),
        (MINE + variant("A", "net_return", "rate = 0.1"), "line 10: rate belongs to a decrement variant"),
        (MINE + variant("A", "decrement"), "line 9: A is a decrement variant, which requires rate"),
        (MINE + variant("A", "decrement", "rate = 4.5"), "0.045 for 4.5%"),
        (MINE + variant("A", "decrement", 'rate = 0\nunderlying = "B"'), "line 11: B is not a series"),
        (MINE + variant("A", "decrement", 'rate = 0\nunderlying = "A"'), "circle: A on A"),
        (
            MINE + variant("A", "net_return") + variant("B", "gross_return", 'underlying = "A"'),
            "on the price index",
        ),
        (MINE + variant("A", "currency_hedged", 'hedge = "EUR"'), "nothing to hedge"),
        (MINE + variant("A", "net_return", "base_date = 2020-01-02"), "cannot start before its underlying"),
        (MINE + "[review.selection]\ncuont = 3", "line 8: cuont is not a known key. Did you mean count?"),
        (MINE + "[review.selection]\ncount = 3", "needs a ranking"),
        (MINE + '[review.ranking]\nby = "size"', "line 8: review.ranking.by: size is not a measure"),
        (
            MINE + "[review.screens]\nminimum = { size = 1 }",
            "line 8: review.screens.minimum.size: size is not",
        ),
        (MINE + "[review.calendar]\ncut_off = 1", "cut_off cannot come after"),
        (MINE + '[review.calendar]\ncut_off = "friday"', "line 8: review.calendar.cut_off"),
        (MINE + '[[review.universe.largest]]\nmarket = "XLUX"\ncont = 1', "line 9: cont is not a known key"),
        (MINE + '[follows]\nindices = ["MINE"]', "name MINE as another index"),
        (MINE + "[[version]]\nrights = 'value_only'", "line 7: a version needs its first day"),
        (MINE + "[[version]]\nfrom = 2021-01-01\nbase_value = 1", "line 9: base_value is not a known key"),
        (MINE + "[[version]]\nfrom = 2021-01-01\n" * 2, "line 10: two versions start on 2021-01-01"),
        (
            'rulebook = "aex"\nreview.selection.count = 5',
            "5 constituents cannot meet a capping limit of 0.15",
        ),
        ('rulebook = "aex"\ncode = "AMX"', "name AMX as another index"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(text, message):
    with pytest.raises(Invalid) as refusal:
        read(text)
    assert message in str(refusal.value)


def test_the_manuals_examples_are_valid():
    manual = (Path(__file__).parents[3] / "docs" / "rulebooks.md").read_text(encoding="utf-8")
    examples = [defined(text) for text in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)]
    assert examples[-1].versions[-1].rules.review.selection.count == 10


@pytest.mark.parametrize(
    "text",
    [
        ".".join(["a"] * 20_000) + " = 1",
        "[" + ".".join(['"a"'] * 20_000) + "]",
        "a = " + "[" * 5000,
        "a = " + "{b = " * 5000,
        "".join(f"k{number} = 1\n" for number in range(10_001)),
        "k" * 100_000 + " = 1",
    ],
    ids=["key", "table", "arrays", "inline tables", "many keys", "long key"],
)
def test_keys_and_nesting_have_a_limit(text):
    with pytest.raises(OverLimit, match=r"x\.toml, line \d+: .*over the limit"):
        read(text)
    assert named_files(f'composition = "c.csv"\n{text}'.encode()) in ({}, {"composition": "c.csv"})


def test_dots_and_brackets_in_text_do_not_count():
    name = "a.[{" * 40
    text = f'name = "{name}" # {name}\n{MINE}'
    assert defined(text).name == name
    assert named_files(text.encode()) == {"composition": "c.csv"}


@pytest.mark.parametrize(
    ("line", "named"), [('name =\xa0"A"', "no-break space"), ("name = “A”", "left double quotation mark")]
)
def test_a_pasted_character_is_named(line, named):
    with pytest.raises(Invalid, match=f"line 1: .*{named}"):
        read(f"{line}\n{MINE}")


def test_a_code_page_is_never_guessed_in_silence():
    data = f'name = "Мой индекс"\n{MINE}'.encode("cp1251")
    assert "--encoding" in read_definition("x.toml", data, {"c.csv": COMPOSITION})[0].warnings[0]
    [named, _] = read_definition("x.toml", data, {"c.csv": COMPOSITION}, encoding="cp1251")
    assert (named.entries[0].fact.name, named.warnings) == ("Мой индекс", ())
