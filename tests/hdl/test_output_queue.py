import random

from pfgen.hdl.output_queue import OutputQueue
from pfgen.sim.block.harness import open_block


def test_no_word_is_lost_or_changed_however_the_receiver_stalls():
    chance = random.Random(0)
    due, sent, received = {}, [], []
    waiting, credit, refusals = None, False, 0
    with open_block(OutputQueue(16)) as block:
        for clock in range(900):
            reserve = credit and clock < 800 and clock % 3 == 0
            if reserve:
                sent.append(chance.getrandbits(16))
                due[clock + 7] = sent[-1]
            ready = clock > 800 or chance.random() < (0.05, 0.5, 1)[clock // 50 % 3]
            out = block.tick({"reserve": reserve, "valid": clock in due, "word": due.get(clock, 0), "o.ready": ready})
            credit = out["has_credit"]
            refusals += not credit
            if waiting is not None:
                assert (out["o.valid"], out["o.payload"]) == (1, waiting)
            waiting = out["o.payload"] if out["o.valid"] and not ready else None
            if out["o.valid"] and ready:
                received.append(out["o.payload"])
    assert received == sent
    assert len(sent) > 50
    assert refusals > 100
