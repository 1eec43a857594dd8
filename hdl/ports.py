"""The layouts and signatures that join the core's blocks."""

from collections.abc import Mapping

from amaranth.hdl import Shape
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_OFFSET, LOG_WEIGHT
from pfgen.formats.random_streams import WORD_BITS
from pfgen.graph.algebra import LAST_STEP


def shape_of(number_format: Format) -> Shape:
    return Shape(number_format.width, number_format.signed)


def values_layout(formats: Mapping[str, Format]) -> data.StructLayout:
    """Fields `s0`, `s1` and so on, so that no user's name reaches the Verilog."""
    return data.StructLayout({f"s{i}": shape_of(f) for i, f in enumerate(formats.values())})


def state_layout(design: Design) -> data.StructLayout:
    """One particle."""
    return values_layout(design.datapath.states)


def filter_values_layout(design: Design) -> data.StructLayout:
    update = design.datapath.update
    return values_layout(update.fields if update else {})


def packet_layout(packet: Packet) -> data.FlexibleLayout:
    return data.FlexibleLayout(packet.width, {f.name: data.Field(shape_of(f.format), f.offset) for f in packet.fields})


def particles_signature(
    states: Mapping[str, Format], lanes: int, *, log_weight: Format | None = None, tag_width: int | None = None
) -> wiring.Signature:
    """A particle for each lane in each clock of `valid`. `last` marks a step's final ones."""
    members = {"valid": Out(1), "last": Out(1), "state": Out(data.ArrayLayout(values_layout(states), lanes))}
    if tag_width is not None:
        members["tag"] = Out(tag_width)
    if log_weight is not None:
        members["log_weight"] = Out(data.ArrayLayout(shape_of(log_weight), lanes))
    return wiring.Signature(members)


def parents_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """The parents. `last` and `tag` only ride along, and come out with the proposals."""
    return particles_signature(design.datapath.states, design.lanes, tag_width=tag_width)


def proposals_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """The moved particles, with their log-likelihoods (zero in a step with no observation)."""
    return particles_signature(design.datapath.states, design.lanes, log_weight=LOG_WEIGHT, tag_width=tag_width)


def weighted_signature(design: Design) -> wiring.Signature:
    """The particles that a step's statistics come from."""
    return particles_signature(design.datapath.states, design.lanes, log_weight=CARRIED_LOG_WEIGHT)


def initial_signature(design: Design) -> wiring.Signature:
    """The N starting particles, which come one at a time after reset, at least two clocks apart.

    With several filters they come at each restart instead, one a clock, while no step is under way.
    """
    return wiring.Signature({"valid": Out(1), "last": Out(1), "state": Out(state_layout(design))})


def context_signature(design: Design) -> wiring.Signature:
    """Whose step it is, among several filters. All hold from the clock of `start` until the next.

    With `restart` the filter has only its starting particles, and `filter` has held since two clocks before the first
    of them. `uniform` is the next word of the filter's own stream for resampling.
    """
    return wiring.Signature({"filter": Out(range(design.filters)), "restart": Out(1), "uniform": Out(WORD_BITS)})


def status_signature(log_offset: Format = LOG_OFFSET, counted: bool = False) -> wiring.Signature:
    """What the model knows of the step.

    `observed` is right from the clock of `start`, and `log_offset` with the last proposal. The flags cover the step's
    proposals up to two clocks ago; `informative` means observed and not lost. All hold until the clock of the next
    `start`, in which the flags still describe the step before.

    With several filters, steps overlap. Then `observed` and `log_offset` are right in the clock of the last proposal
    and the next, and the flags from two clocks after it until the next step's. If `counted`, `step` is the filter's own
    count from 1, and keeps time with `log_offset`.
    """
    return wiring.Signature(
        {
            "observed": Out(1),
            "informative": Out(1),
            "lost": Out(1),
            "saturated": Out(1),
            "log_offset": Out(shape_of(log_offset)),
            **({"step": Out(range(LAST_STEP + 1))} if counted else {}),
        }
    )


def design_status(design: Design) -> wiring.Signature:
    """`status_signature`, with the format of this design's offset."""
    return status_signature(design.datapath.log_offset, design.filters > 1 and design.system.common is not None)


def model_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """The compiled model, in all lanes.

    It takes a pixel in each clock of `input_valid`, and a packet's last transfer only while `accept` is high. `start`
    pulses in the next clock, and `reading` holds the packet from then until `accept` rises again.
    """
    return wiring.Signature(
        {
            "accept": In(1),
            "input_valid": In(1),
            "input_data": In(design.input_packet.width),
            "input_last": In(1),
            "start": Out(1),
            "reading": Out(packet_layout(design.input_packet)),
            "status": Out(design_status(design)),
            "initial": Out(initial_signature(design)),
            "parents": In(parents_signature(design, tag_width)),
            "proposals": Out(proposals_signature(design, tag_width)),
        }
    )
