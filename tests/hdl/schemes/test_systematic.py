"""The blocks of `systematic` equal their golden twins."""

from pfgen.sim.benches.schemes.carried_weights import check_carried_weights


def test_carried_weights():
    check_carried_weights(10, 4)
