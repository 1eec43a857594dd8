"""A board of your own: amaranth-boards' OrangeCrab has no UART, so this puts one on the header's pins 0 and 1.

pfgen board linear --lanes 1 --board examples/boards/orangecrab_with_uart.py:OrangeCrabWithUart -o board
"""

from amaranth.build import Attrs
from amaranth_boards.orangecrab_r0_2 import OrangeCrabR0_2_25FPlatform
from amaranth_boards.resources import UARTResource


class OrangeCrabWithUart(OrangeCrabR0_2_25FPlatform):
    resources = (
        *OrangeCrabR0_2_25FPlatform.resources,
        UARTResource(0, rx="0", tx="1", conn=("io", 0), attrs=Attrs(IO_TYPE="LVCMOS33")),
    )
