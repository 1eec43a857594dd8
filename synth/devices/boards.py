"""The boards that pfgen builds for: any Amaranth platform with a clock and a UART."""

import contextlib
import math
import re
from dataclasses import dataclass, replace
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.link.protocol import BAUD
from pfgen.synth.devices.platforms import (
    PACKAGE,
    load_platform,
    make_platform,
    not_installed,
    packaged_platforms,
    pad_of,
)
from pfgen.synth.devices.targets import FAMILIES, TARGETS, Target, target_with
from pfgen.synth.families.family import Pll, PllRequest

SLOWEST_MHZ = 5
"""The UART needs about this many clocks a bit."""
PLL_TOLERANCE = 0.02
"""How far from the rate that was asked for a PLL's may be."""

_OWN_PLATFORM = "Derive your own platform from it, and give that as FILE.py:CLASS (see docs/hardware/boards.md)."


@dataclass(frozen=True)
class Board:
    name: str
    summary: str
    target: Target | None
    """None for a device that pfgen knows nothing of."""
    platform: str | type
    """The class that knows the pins, or its `module:Class`."""
    oscillator_mhz: float
    loader: tuple[str, ...] | None = None
    """The command that loads a bitstream."""
    platform_loads: bool = False
    """Whether, in place of that, the platform can be found by `name` and has its own way."""
    pll: Pll | None = None

    @property
    def clock_mhz(self) -> float:
        return self.pll.mhz if self.pll else self.oscillator_mhz

    @property
    def divisor(self) -> float:
        """Clocks a bit of the UART."""
        return self.clock_mhz * 1e6 / BAUD

    def make_platform(self) -> Any:
        return make_platform(
            load_platform(self.platform) if isinstance(self.platform, str) else self.platform, self.name
        )


BOARDS = {
    board.name: board
    for board in (
        Board(
            "ulx3s",
            "Radiona ULX3S with an ECP5-85F",
            TARGETS["ecp5-85f"],
            f"{PACKAGE}.ulx3s:ULX3S_85F_Platform",
            25,
            ("openFPGALoader", "-b", "ulx3s"),
        ),
        Board(
            "icebreaker",
            "1BitSquared iCEBreaker, with an iCE40UP5K",
            TARGETS["ice40-up5k"],
            f"{PACKAGE}.icebreaker:ICEBreakerPlatform",
            12,
            ("iceprog",),
        ),
    )
}
"""These two can be listed and emulated without amaranth-boards."""
FASTEST_TO_EMULATE = min(BOARDS, key=lambda name: BOARDS[name].divisor)


def listed_boards() -> dict[str, Board]:
    """Every board that has a short name, a clock and a UART."""
    found = {}
    for name, platform in packaged_platforms().items():
        with contextlib.suppress(PfgenError):
            found[name] = _describe(name, platform)
    return BOARDS | {name: board for name, board in found.items() if name not in BOARDS}


def find_board(choice: str | type, clock_mhz: float | None = None) -> Board:
    """`choice` is a short name, `module:Class`, `file.py:Class` or a class. With `clock_mhz`, a PLL gives that rate."""
    if isinstance(choice, type):
        board = replace(_describe(choice.__name__, choice), platform_loads=False)
    elif ":" in str(choice):
        board = _describe(str(choice), load_platform(str(choice)))
    else:
        board = _named(str(choice))
    if clock_mhz is not None:
        board = replace(board, pll=_choose_pll(board, clock_mhz))
    if board.clock_mhz < SLOWEST_MHZ:
        raise PfgenError(
            f"The clock of {board.name} is {board.clock_mhz:g} MHz, and the serial link needs {SLOWEST_MHZ} or more. "
            "Use a faster oscillator, or a faster --clock."
        )
    return board


def _named(name: str) -> Board:
    if name in BOARDS:
        return BOARDS[name]
    if name.endswith(".py"):
        raise PfgenError(f"Name the platform's class too, as in --board {name}:MyPlatform.")
    platforms = packaged_platforms()
    spelt = name.lower().replace("-", "_")
    if spelt in platforms:
        return _describe(spelt, platforms[spelt])
    if not platforms:
        raise PfgenError(f"{unknown_name('board', name, BOARDS)} {not_installed()}")
    if variants := [known for known in platforms if known.startswith(f"{spelt}_")]:
        raise PfgenError(f"The board {name} has variants. Choose from: {', '.join(variants)}.")
    raise PfgenError(f"{unknown_name('board', name, listed_boards())} Or give MODULE:CLASS or FILE.py:CLASS.")


def _describe(name: str, platform_class: type) -> Board:
    from amaranth.build import Platform  # The command line reads this module, and must start quickly.

    platform = make_platform(platform_class, name)
    if not isinstance(platform, Platform):
        raise PfgenError(f"{name} is no Amaranth platform. Give a subclass of amaranth.build.Platform.")
    try:
        mhz = platform.default_clk_frequency / 1e6
    except Exception:
        raise PfgenError(f"The board {name} has no default clock of a known rate. {_OWN_PLATFORM}") from None
    uart = platform.resources.get(("uart", 0))
    if uart is None or not {"rx", "tx"} <= {getattr(signal, "name", None) for signal in uart.ios}:
        raise PfgenError(f"The board {name} has no resource `uart` 0 with `rx` and `tx`. {_OWN_PLATFORM}")
    chip = _chip(platform)
    target = target_with(chip)
    if target and (router := target.family.router):
        speed = str(platform.speed) if target.speed else None
        target = replace(target, package=router.package_name(platform.package), speed=speed)
    summary = f"{re.sub(r'_?Platform$', '', platform_class.__name__)}, with the FPGA {chip.upper()}"
    loads = type(platform).toolchain_program is not Platform.toolchain_program
    return Board(name, summary, target, platform_class, int(mhz) if mhz.is_integer() else mhz, platform_loads=loads)


def _chip(platform: Any) -> str:
    return str(getattr(platform, "device", None) or getattr(platform, "part", "(unnamed)"))


def _choose_pll(board: Board, wanted_mhz: float) -> Pll:
    if isinstance(wanted_mhz, bool) or not isinstance(wanted_mhz, int | float) or not 0 < wanted_mhz < math.inf:
        raise PfgenError(f"--clock must be a number of MHz above 0, not {wanted_mhz!r}.")
    platform = board.make_platform()
    known = [family for family in FAMILIES if family.plls]
    family = next((family for family in known if re.fullmatch(family.chips, _chip(platform), re.IGNORECASE)), None)
    without = f"Leave out --clock to run at {board.oscillator_mhz:g} MHz."
    if family is None or family.plls is None:
        names = ", ".join(family.name for family in known)
        raise PfgenError(f"pfgen sets up the PLLs of {names} devices, and {board.name} has another. {without}")
    if (platform.default_clk, 0) not in platform.resources:
        raise PfgenError(f"The clock of {board.name} is inside the FPGA, and too unsteady for a PLL. {without}")

    pin = pad_of(platform.request(platform.default_clk, dir="-")).metadata[0].name
    settings = family.plls(PllRequest(board.oscillator_mhz, wanted_mhz, platform.package, pin))
    nearest = min(settings, key=lambda pll: round(abs(pll.mhz - wanted_mhz), 6), default=None)
    if nearest is None:
        raise PfgenError(f"The PLL of {board.name} cannot make {wanted_mhz:g} MHz from its oscillator. {without}")
    if abs(nearest.mhz - wanted_mhz) > PLL_TOLERANCE * wanted_mhz:
        raise PfgenError(
            f"The PLL of {board.name} cannot make {wanted_mhz:g} MHz from {board.oscillator_mhz:g}. "
            f"The nearest is --clock {nearest.mhz:g}."
        )
    return nearest
