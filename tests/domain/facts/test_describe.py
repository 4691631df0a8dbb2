import pytest

from indexledger.domain.facts.describe import describe_change, describe_import
from indexledger.domain.facts.kinds import Judgement, JudgementType
from tests.scenario import MON, definition


def test_a_changed_rule_is_named_with_its_old_and_new_value():
    said = describe_change(definition(), definition(checks={"hold_all": True}, suspension_days=3))
    assert "checks.hold_all false becomes true" in said and "suspension_days 5 becomes 3" in said


@pytest.mark.parametrize("kind", JudgementType)
def test_an_import_gives_a_judgements_type_in_words(kind):
    said = describe_import(None, Judgement(MON, kind, "A", "Why"))
    assert said.startswith("adds the judgement to ") and "_" not in said
