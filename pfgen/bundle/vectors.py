"""What a testbench does to a core, and the answers that it must get."""

from dataclasses import dataclass

from pfgen.interface.registers import Response


@dataclass(frozen=True)
class Steps:
    """Send these packets, and take their estimates."""

    packets: tuple[tuple[int, ...], ...]
    estimates: tuple[int, ...]


@dataclass(frozen=True)
class Write:
    address: int
    word: int
    strobes: int
    response: Response


@dataclass(frozen=True)
class Read:
    address: int
    word: int
    response: Response


@dataclass(frozen=True)
class AwaitStart:
    """Read STATUS until STARTING is clear."""


Action = Steps | Write | Read | AwaitStart
