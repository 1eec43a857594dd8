"""The boards that pfgen builds bitstreams for."""

from dataclasses import dataclass

from pfgen.errors import unknown_name
from pfgen.link.protocol import BAUD
from pfgen.synth.devices.targets import TARGETS, Target


@dataclass(frozen=True)
class Board:
    name: str
    summary: str
    target: Target
    platform: str
    """Its class in amaranth-boards, which knows the pins."""
    clock_mhz: int
    """The oscillator, which clocks everything directly: the UART, not the core, sets the pace."""
    suffix: str
    loader: tuple[str, ...]

    @property
    def divisor(self) -> int:
        """Clocks a bit of the UART."""
        return self.clock_mhz * 1_000_000 // BAUD


BOARDS = {
    board.name: board
    for board in (
        Board(
            "ulx3s",
            "Radiona ULX3S with an ECP5-85F",
            TARGETS["ecp5-85f"],
            "amaranth_boards.ulx3s:ULX3S_85F_Platform",
            25,
            ".bit",
            ("openFPGALoader", "-b", "ulx3s"),
        ),
        Board(
            "icebreaker",
            "1BitSquared iCEBreaker, with an iCE40UP5K",
            TARGETS["ice40-up5k"],
            "amaranth_boards.icebreaker:ICEBreakerPlatform",
            12,
            ".bin",
            ("iceprog",),
        ),
    )
}
FASTEST_TO_EMULATE = min(BOARDS, key=lambda name: BOARDS[name].divisor)


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise unknown_name("board", name, BOARDS)
    return BOARDS[name]
