"""The layouts and signatures that join the core's blocks."""

from amaranth.hdl import Shape
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_OFFSET, LOG_WEIGHT


def shape_of(number_format: Format) -> Shape:
    return Shape(number_format.width, number_format.signed)


def state_layout(design: Design) -> data.StructLayout:
    """One particle. Fields are `s0`, `s1` and so on, so that no user's name reaches the Verilog."""
    return data.StructLayout({f"s{i}": shape_of(f) for i, f in enumerate(design.datapath.states.values())})


def packet_layout(packet: Packet) -> data.FlexibleLayout:
    return data.FlexibleLayout(packet.width, {f.name: data.Field(shape_of(f.format), f.offset) for f in packet.fields})


def parents_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """A parent for each lane. `last` and `tag` only ride along, and come out with the proposals."""
    return wiring.Signature(
        {
            "valid": Out(1),
            "last": Out(1),
            "state": Out(data.ArrayLayout(state_layout(design), design.lanes)),
            "tag": Out(tag_width),
        }
    )


def proposals_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """A moved particle for each lane, with its log-likelihood (zero in a step with no observation)."""
    log_weights = data.ArrayLayout(shape_of(LOG_WEIGHT), design.lanes)
    return wiring.Signature({**parents_signature(design, tag_width).members, "log_weight": Out(log_weights)})


def weighted_signature(design: Design) -> wiring.Signature:
    """The particles that a step's statistics come from. `last` marks the step's final ones."""
    return wiring.Signature(
        {
            "valid": Out(1),
            "last": Out(1),
            "state": Out(data.ArrayLayout(state_layout(design), design.lanes)),
            "log_weight": Out(data.ArrayLayout(shape_of(CARRIED_LOG_WEIGHT), design.lanes)),
        }
    )


def initial_signature(design: Design) -> wiring.Signature:
    """The N starting particles, which come one at a time after reset, at least two clocks apart."""
    return wiring.Signature({"valid": Out(1), "last": Out(1), "state": Out(state_layout(design))})


def status_signature() -> wiring.Signature:
    """What the model knows of the step.

    `observed` is right from the clock of `start`, and `log_offset` from the first proposal. The flags cover the step's
    proposals up to two clocks ago; `informative` means observed and not lost. All hold until the clock of the next
    `start`, in which the flags still describe the step before.
    """
    return wiring.Signature(
        {
            "observed": Out(1),
            "informative": Out(1),
            "lost": Out(1),
            "saturated": Out(1),
            "log_offset": Out(shape_of(LOG_OFFSET)),
        }
    )


def model_signature(design: Design, tag_width: int = 0) -> wiring.Signature:
    """The compiled model, in all lanes.

    It takes the input stream itself, and is ready for a packet's last transfer only while `accept` is high. `start`
    pulses in the next clock, and `reading` holds the packet from then until the next `start`.
    """
    return wiring.Signature(
        {
            "accept": In(1),
            "input_valid": In(1),
            "input_ready": Out(1),
            "input_data": In(design.input_packet.width),
            "input_last": In(1),
            "start": Out(1),
            "reading": Out(packet_layout(design.input_packet)),
            "status": Out(status_signature()),
            "initial": Out(initial_signature(design)),
            "parents": In(parents_signature(design, tag_width)),
            "proposals": Out(proposals_signature(design, tag_width)),
        }
    )
