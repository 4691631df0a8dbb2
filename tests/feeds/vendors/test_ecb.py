import pytest

from tests.feeds.samples import figures, refusal, table, told

BOTH = ["ECB:GBP 01-02 0.850", "ECB:USD 01-02 1.250"]
HEADER = "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,"
HEADER += "TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,UNIT,UNIT_MULT"
USD = 'EXR.D.USD.EUR.SP00.A,D,USD,EUR,SP00,A,2024-01-02,1.250,A,"Dollar, daily",USD,0'
GBP = "EXR.D.GBP.EUR.SP00.A,D,GBP,EUR,SP00,A,2024-01-02,0.850,A,Pound,GBP,0"
PORTAL = '"DATE","TIME PERIOD","Dollar/Euro (EXR.D.USD.EUR.SP00.A)","Pound/Euro (EXR.D.GBP.EUR.SP00.A)"'
DAY = '"2024-01-02","02 Jan 2024"'


def generic(currency, value, name="id", day='<g:ObsDimension value="2024-01-02"/>'):
    key = {"FREQ": "D", "CURRENCY": currency, "CURRENCY_DENOM": "EUR"}
    values = "".join(f'<g:Value {name}="{dimension}" value="{code}"/>' for dimension, code in key.items())
    status = f'<g:Attributes><g:Value {name}="OBS_STATUS" value="A"/></g:Attributes>'
    observation = f'<g:Obs>{day}<g:ObsValue value="{value}"/>{status}</g:Obs>'
    return f"<g:Series><g:SeriesKey>{values}</g:SeriesKey>{observation}</g:Series>"


def compact(currency, value):
    return (
        f'<Series UNIT="{currency}" CURRENCY_DENOM="EUR" CURRENCY="{currency}" FREQ="D">'
        f'<Obs TIME_PERIOD="2024-01-01" OBS_VALUE="NaN" OBS_STATUS="H"/>'
        f'<Obs TIME_PERIOD="2024-01-02" OBS_VALUE="{value}"/></Series>'
    )


def message(*series):
    data = f"<m:DataSet>{''.join(series)}</m:DataSet>"
    return f'<?xml version="1.0"?>\n<m:Data xmlns:m="m" xmlns:g="g">{data}</m:Data>'


FORMS = {
    "portal": table(PORTAL, f'{DAY},"1.250","0.850"'),
    "csv": table(HEADER, USD, GBP),
    "csv with labels": table(
        "DATAFLOW,FREQ: Frequency,CURRENCY: Currency,CURRENCY_DENOM: Base,TIME_PERIOD: Time,OBS_VALUE",
        "X:EXR(1.0),D: Daily,USD: Dollar,EUR: Euro,2024-01-02,1.250",
        "X:EXR(1.0),D: Daily,GBP: Pound,EUR: Euro,2024-01-02,0.850",
    ),
    "generic": message(generic("USD", "1.250"), generic("GBP", "0.850")),
    "generic 2.0": message(
        *(
            generic(*pair, "concept", "<g:Time>2024-01-02</g:Time>")
            for pair in (("USD", "1.250"), ("GBP", "0.850"))
        )
    ),
    "compact": message(compact("USD", "1.250"), compact("GBP", "0.850")),
    "cubes": "\ufeff"
    + message(
        "<Cube><Cube time='2024-01-02'><Cube currency='USD' rate='1.250'/>"
        "<Cube currency='GBP' rate='0.850'/></Cube></Cube>"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_exchange_rates_name_themselves_and_cannot_pass_for_another(form):
    assert figures(FORMS[form], "rates") == BOTH
    assert figures(FORMS[form], "rates", series="FIX:USD") == ["FIX:USD 01-02 1.250"]
    assert "ECB:CHF" in refusal(FORMS[form], "rates", series="ECB:CHF")


def test_a_long_heading_can_be_chosen_as_the_message_shows_it():
    titles = [f"{'A made-up rate ' * 20}(XX.D.{code})" for code in ("ONE", "TWO")]
    text = table(f'"DATE","TIME PERIOD","{titles[0]}","{titles[1]}"', f'{DAY},"4.00","4.50"')
    shown = refusal(text, "rates", series="DFR").split("'")[3]
    assert figures(text, "rates", series="DFR", columns={"value": shown}) == ["DFR 01-02 4.50"]


def test_interest_is_named_by_the_option_unless_its_key_names_it():
    text = table("KEY,TIME_PERIOD,OBS_VALUE,UNIT", "XX.D.U2.EUR.ONE,2024-01-02,3.9,PCPA")
    assert "--series" in refusal(text, "rates")
    assert "percent" in refusal(text, "rates", series="ECB:USD")
    assert figures(text, "rates", series="DFR") == ["DFR 01-02 3.9"]
    assert figures(text.replace("ONE", "EURIBOR3MD_"), "rates") == ["EURIBOR3M 01-02 3.9"]
    assert "EURIBOR6M, not" in refusal(text.replace("ONE", "EURIBOR6MD_"), "rates", series="EURIBOR3M")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(HEADER, USD.replace("EUR", "CHF")), "USD per CHF"),
        (table(HEADER, USD[:-1] + "3"), "UNIT_MULT"),
        (table(PORTAL.replace(".D.", ".M."), '"2024-01-31","2024Jan","1.2","0.8"'), "not a daily series"),
        (FORMS["generic"][:-30], "cut short"),
        (message(), "no observations"),
        (message().replace("\n", '<!DOCTYPE m [<!ENTITY a "b">]>'), "DOCTYPE"),
        (message("<a>" * 100), "nested"),
    ],
)
def test_what_is_not_a_days_rate_per_euro_is_refused(text, cause):
    assert cause in refusal(text, "rates")


def test_a_status_that_is_not_normal_is_named():
    assert "'P'" in told(table(HEADER, USD.replace(',A,"', ',P,"')), "rates")
    assert told(table(HEADER, USD), "rates") == ""
