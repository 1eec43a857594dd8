"""What the core needs from a scheme's hardware."""

import importlib

from amaranth.hdl import Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.estimator.estimator import totals_signature
from pfgen.hdl.estimator.scaler import scaled_signature
from pfgen.hdl.lib.lfsr import Seeds
from pfgen.hdl.ports import (
    initial_signature,
    packet_layout,
    parents_signature,
    proposals_signature,
    status_signature,
    weighted_signature,
)


class Resampler(wiring.Component):
    """Keeps the particles: it gives the model its parents, and the estimator its weighted particles.

    | Port | |
    |---|---|
    | `initial` | The starting particles, after reset |
    | `ready` | The next clock may be a `start`. Low until the starting particles are stored |
    | `start` | Opens a step. `reading` then holds its input, with the scheme's controls as fields |
    | `status` | What the model knows of the step |
    | `parents`, `proposals` | To and from the model, at least `datapath.interval` clocks apart |
    | `weighted` | To the estimator, with exactly one `last` a step |
    | `scaled`, `totals` | The estimator's linear weights for `weighted`, and their sums |

    Nothing stalls. The core ignores `ready` from `start` until two clocks after the last weighted particle, and may
    start at any time after `ready` rises, however late. A reset may come in any clock: it must clear every valid flag
    and counter. `Scheme.clocks` states the timing, and the core's figures follow from it.

    A scheme's subclass is called `Hardware` and takes `(design, seeds)`. It passes `tag_width` on if bits of its own
    must ride through the model beside each parent.
    """

    def __init__(self, design: Design, seeds: Seeds, tag_width: int = 0) -> None:
        self.design = design
        self.seeds = seeds
        self.tag_width = tag_width
        self.settings: list[Value] = []
        """What the register port drives, in the order of `Scheme.settings`."""
        super().__init__(
            {
                "initial": In(initial_signature(design)),
                "ready": Out(1),
                "start": In(1),
                "reading": In(packet_layout(design.input_packet)),
                "status": In(status_signature()),
                "parents": Out(parents_signature(design, tag_width)),
                "proposals": In(proposals_signature(design, tag_width)),
                "weighted": Out(weighted_signature(design)),
                "scaled": In(scaled_signature(design.lanes)),
                "totals": In(totals_signature(design)),
            }
        )


def build_resampler(design: Design, seeds: Seeds) -> Resampler:
    module = importlib.import_module(f"pfgen.hdl.schemes.{design.scheme.module}.resampler")
    resampler: Resampler = module.Hardware(design, seeds)
    return resampler
