"""What a testbench does to a core, and the answers that it must get."""

from dataclasses import dataclass

from pfgen.interface.registers import Response


@dataclass(frozen=True)
class Steps:
    """Send these packets, and take their estimates."""

    packets: tuple[tuple[int, ...], ...]
    estimates: tuple[int, ...]

    @property
    def lasts(self) -> list[bool]:
        """Each step's TLAST, on streams that leave the choice: buffers of three steps, and then of the rest."""
        count = len(self.packets)
        return [step % 3 == 0 or step == count for step in range(1, count + 1)]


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


@dataclass(frozen=True)
class AwaitEstimate:
    """Read STEP_STATUS until DONE is set. The port `irq` must then be as given."""

    irq: bool


Action = Steps | Write | Read | AwaitStart | AwaitEstimate
