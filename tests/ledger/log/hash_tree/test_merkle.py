import pytest

from indexledger.domain.errors import Invalid, NotYetKnown
from indexledger.ledger.log import Frontier, Log, leaf_hash, verify_consistency, verify_inclusion
from indexledger.ledger.log.hash_tree.merkle import consistency_spans, inclusion_spans
from tests.ledger.log.writers import naive_root, numbered, record

# The reference vectors of Certificate Transparency.
LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
ROOTS = {
    0: "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
    1: "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
    2: "fac54203e7cc696cf0dfcb42c92a1d9dbaf70ad9e621f4bd8d98662f00e3c125",
    3: "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
    8: "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
}


@pytest.mark.parametrize("size", ROOTS)
def test_roots_are_the_published_ones(size):
    frontier = Frontier()
    for leaf in LEAVES[:size]:
        frontier.append(leaf_hash(bytes.fromhex(leaf)))
    assert frontier.root().hex() == ROOTS[size]


def test_proofs_take_the_nodes_of_the_rfcs_seven_leaf_example():
    b, c, d, f, j = (1, 2), (2, 3), (3, 4), (5, 6), (6, 7)
    g, h, i, k, right = (0, 2), (2, 4), (4, 6), (0, 4), (4, 7)
    assert [inclusion_spans(p, 7) for p in (1, 4, 5, 7)] == [[b, h, right], [c, g, right], [f, j, k], [i, k]]
    assert [consistency_spans(size, 7) for size in (3, 4, 6)] == [[c, d, g, right], [right], [i, j, k]]


def test_stored_roots_and_proofs_agree_with_the_definition_at_every_size(log):
    states = numbered(70)
    for start, end in [(0, 1), (1, 16), (16, 17), (17, 67), (67, 70)]:
        record(log, *states[start:end])
    roots = [naive_root(states[:size]) for size in range(71)]
    for size in range(71):
        assert log.root(size) == roots[size]
        assert verify_consistency(size, 70, roots[size], roots[70], log.consistency_proof(size, 70))
        for position, proof in log.inclusion_proofs(range(1, size + 1), size).items():
            assert verify_inclusion(leaf_hash(states[position - 1]), position, size, proof, roots[size])


def spoiled(proof):
    yield [*proof, bytes(32)]
    for index in range(len(proof)):
        yield proof[:index] + proof[index + 1 :]
        yield [*proof[:index], bytes(32), *proof[index + 1 :]]


def test_a_proof_of_anything_else_fails():
    states = numbered(21)
    root = naive_root(states)
    with Log.scratch() as log:
        record(log, *states)
        for at in range(1, 22):
            leaf, path = leaf_hash(states[at - 1]), log.inclusion_proof(at, 21)
            assert not any(verify_inclusion(leaf, at, 21, wrong, root) for wrong in spoiled(path))
            assert [other for other in range(23) if verify_inclusion(leaf, other, 21, path, root)] == [at]
            old, proof = naive_root(states[:at]), log.consistency_proof(at, 21)
            assert not any(verify_consistency(at, 21, old, root, wrong) for wrong in spoiled(proof))
            assert not verify_consistency(at, 21, bytes(32), root, proof)
            assert not verify_consistency(at, 21, old, bytes(32), proof)


def test_nothing_is_proved_outside_the_log():
    with Log.scratch() as log:
        record(log, *numbered(3))
        with pytest.raises(NotYetKnown):
            log.root(4)
        with pytest.raises(Invalid):
            log.inclusion_proof(0, 3)
        with pytest.raises(Invalid):
            log.consistency_proof(3, 2)
