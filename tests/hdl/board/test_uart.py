import numpy as np
import pytest

from pfgen.hdl.board.uart import UartReceiver, UartTransmitter
from pfgen.sim.block.harness import run_block

DIVISOR = 12
MESSAGE = [0x00, 0xFF, 0x55, 0xC0, 0x01, 0x80]


def bits_of(message, stop=1):
    return [bit for byte in message for bit in (0, *(byte >> place & 1 for place in range(8)), stop)]


def levels(bits, clocks_a_bit=DIVISOR):
    return [bits[int(clock / clocks_a_bit)] for clock in range(int(len(bits) * clocks_a_bit))]


def test_the_receiver_bears_a_rate_3_percent_off_and_ignores_glitches_and_breaks():
    idle = [1] * 2 * DIVISOR
    line = [
        *idle,
        *levels(bits_of(MESSAGE), DIVISOR * 1.03),
        *levels(bits_of(MESSAGE), DIVISOR * 0.97),
        *idle,
        *[0] * 3,
        *idle,
        *levels(bits_of([0x33], stop=0)),
        *[0] * 25 * DIVISOR,
        *idle,
        *levels(bits_of(MESSAGE)),
        *idle,
    ]
    trace = run_block(UartReceiver(DIVISOR), {"line": line}, clocks=len(line))
    assert trace.when("o.valid")["o.payload"].tolist() == MESSAGE * 3


def test_the_transmitter_holds_each_bit_for_the_divisor():
    period = 10 * DIVISOR + 1
    trace = run_block(UartTransmitter(DIVISOR), {"i.valid": 1, "i.payload": np.repeat(MESSAGE, period)})
    assert trace["line"].tolist() == [level for byte in MESSAGE for level in (1, *levels(bits_of([byte])))]


@pytest.mark.parametrize("divisor", [5.5, 7.3728, 12.288])
def test_a_bit_need_not_last_whole_clocks(divisor):
    line = [1] * 20 + levels(bits_of(MESSAGE), divisor) + [1] * 20
    trace = run_block(UartReceiver(divisor), {"line": line}, clocks=len(line))
    assert trace.when("o.valid")["o.payload"].tolist() == MESSAGE

    sent = run_block(UartTransmitter(divisor), {"i.valid": 1, "i.payload": [0x55] * int(10 * divisor)})["line"]
    edges = np.flatnonzero(np.diff(sent))
    assert np.abs(edges - divisor * np.arange(10)).max() < 1
