from indexledger.domain.facts.describe import describe_change
from tests.scenario import definition


def test_a_changed_rule_is_named_with_its_old_and_new_value():
    said = describe_change(definition(), definition(checks={"hold_all": True}, suspension_days=3))
    assert "checks.hold_all false becomes true" in said and "suspension_days 5 becomes 3" in said
