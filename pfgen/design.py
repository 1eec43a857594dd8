"""A design: a model and the options that make it a filter. Everything that pfgen produces is a function of one."""

from __future__ import annotations

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from pfgen.core import filter_values
from pfgen.core.estimator.columns import EstimateColumn, estimate_columns
from pfgen.core.filters import Interleaving, check_shareable
from pfgen.core.input_packet import FILTER, Readings, with_filter
from pfgen.core.options import (
    CONTROLS,
    DEFAULT_OUTPUTS,
    DEFAULT_PORT_BITS,
    LEAST_BITS,
    LEAST_PER_LANE,
    MOST_FILTERS,
    lane_count,
    output_names,
    stream_width,
    whole_number,
)
from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.streams import Streams
from pfgen.core.table_load import TableLoad
from pfgen.errors import PfgenError, unknown_name
from pfgen.formats.estimate import Estimate
from pfgen.formats.fixed_point import Format, Packet
from pfgen.formats.random_streams import SEED_BITS
from pfgen.graph.port_formats import MOST_BITS
from pfgen.graph.traced_model import System
from pfgen.language.model import Model
from pfgen.language.tracing import trace
from pfgen.limits import MAX_PARTICLES, MAX_SUM_TERMS, MIN_PARTICLES
from pfgen.logs.schema import LogSchema
from pfgen.marginal import transform
from pfgen.models.loading import load_model
from pfgen.schemes import hardware_schemes, parse_scheme
from pfgen.schemes.base import Scheme
from pfgen.schemes.parts.step_timing import InterleavedTiming, StepTiming
from pfgen.support.files import protect

if TYPE_CHECKING:
    from pfgen.compiler.datapath import Datapath
    from pfgen.core.estimator.statistics import Statistics


class _UnrequestedBits(int):
    """The `bits` in the options of a design that was given none. It reads as a number, and asks for nothing."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Design:
    """A model and the options that make it a filter, as one frozen, validated value.

    `model` is a built-in name, `file.py`, `file.py:Class` or a subclass of `pf.Model`. The options are those of the
    command line, with `parameters` for `--set`. The hardware is compiled when first needed.
    """

    system: System
    particles: int
    lanes: int
    scheme: Scheme
    bits: int
    """The width at the ports of a state that names no resolution."""
    requested_bits: int | None
    """That state's width inside the core too, or None if the compiler chooses it."""
    outputs: tuple[str, ...]
    seed: int
    control: str
    stream_bytes: int | None
    terms: int
    """The terms of a sum that each lane takes in a clock."""
    filters: int
    """The independent filters that share the core."""

    def __init__(
        self,
        model: str | os.PathLike[str] | type[Model] | System,
        *,
        particles: int = 1024,
        lanes: int | None = None,
        scheme: str | Scheme = "systematic",
        parameters: Mapping[str, Any] | None = None,
        bits: int | None = None,
        outputs: str | Iterable[str] = DEFAULT_OUTPUTS,
        seed: int = 0,
        control: str = "none",
        stream_bytes: int | None = None,
        marginalise: str | Iterable[str] = (),
        terms: int = 1,
        filters: int = 1,
    ) -> None:
        if control not in CONTROLS:
            raise unknown_name("control port", str(control), CONTROLS)
        chosen = scheme if isinstance(scheme, Scheme) else parse_scheme(str(scheme))
        unrequested = bits is None or isinstance(bits, _UnrequestedBits)
        requested_bits = None if unrequested else whole_number("bits", bits, LEAST_BITS, MOST_BITS)
        system = transform.marginalise(_system(model, parameters or {}, live=control != "none"), marginalise)
        vars(self).update(
            particles=whole_number("particles", particles, MIN_PARTICLES, MAX_PARTICLES),
            lanes=lane_count(lanes, chosen.name, chosen.has_lanes),
            scheme=chosen,
            bits=requested_bits or DEFAULT_PORT_BITS,
            requested_bits=requested_bits,
            outputs=output_names([*output_names(outputs), *filter_values.outputs_read(system)]),
            seed=whole_number("seed", seed, 0, 2**SEED_BITS - 1),
            control=control,
            stream_bytes=stream_width(stream_bytes),
            terms=whole_number("terms", terms, 1, MAX_SUM_TERMS),
            filters=whole_number("filters", filters, 1, MOST_FILTERS),
            system=system,
        )
        protect(self.system.files)
        self._check()

    def _check(self) -> None:
        if self.particles % self.lanes:
            nearest = max(round(self.particles / self.lanes), LEAST_PER_LANE) * self.lanes
            raise PfgenError(
                f"{self.particles} particles do not divide among {self.lanes} lanes. "
                f"Use a multiple of {self.lanes}, such as {nearest}."
            )
        if self.per_lane < LEAST_PER_LANE:
            raise PfgenError(
                f"Each lane needs at least {LEAST_PER_LANE} particles. Use {LEAST_PER_LANE * self.lanes} particles "
                f"or more with {self.lanes} lanes, or use fewer lanes."
            )
        for name, count in Counter([*self.estimate_columns, *[FILTER] * (self.filters > 1)]).items():
            if count > 1:
                raise PfgenError(f"Two columns of the estimates would be called {name}. Rename the state or output.")
        self.scheme.check(self.sizes)
        own_columns = {variable.name for variable in (*self.system.inputs, *self.system.observations)}
        for column in self.readings.controls:
            if column.name in own_columns:
                user = self.scheme if column in self.scheme.controls(self.sizes) else "--filters"
                raise PfgenError(f"{user} needs the column {column.name!r}, which the model uses. Rename that.")
        if self.filters == 1 and self.system.start_inputs:
            raise PfgenError(
                f"start reads the input {self.system.start_inputs[0]}, but a lone filter starts before any packet. "
                "Use --filters 2 or more, where a packet starts its filter, or make that input a parameter."
            )
        if self.filters > 1:
            check_shareable(self.system, self.sizes)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Numbers, and for each file that was given, its absolute path."""
        return self.system.parameters

    @property
    def marginalise(self) -> tuple[str, ...]:
        """The states that each particle carries as a Gaussian."""
        return self.system.marginalised

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.particles, self.lanes, filters=self.filters)

    @property
    def per_lane(self) -> int:
        return self.sizes.per_lane

    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this design from its model."""
        # These are left out when unused, so that a design that version 0.1 could make keeps its hash and its file.
        optional = {
            "stream_bytes": self.stream_bytes,
            "marginalise": list(self.marginalise),
            "terms": self.terms if self.terms > 1 else None,
            "filters": self.filters if self.filters > 1 else None,
        }
        return {
            "particles": self.particles,
            "lanes": self.lanes,
            "scheme": str(self.scheme),
            "bits": self.requested_bits or _UnrequestedBits(self.bits),
            "outputs": list(self.outputs),
            "seed": self.seed,
            "control": self.control,
            "parameters": dict(self.parameters),
            **{name: value for name, value in optional.items() if value},
        }

    def stated_options(self) -> dict[str, Any]:
        """The options that a design file or a command line must state to make this design."""
        return {name: value for name, value in self.options().items() if not isinstance(value, _UnrequestedBits)}

    def replace(self, **options: Any) -> Design:
        """A design with some options changed. `parameters` changes only those that it names."""
        return Design(self.system, **{**self.options(), "scheme": self.scheme, "parameters": None, **options})

    def for_log(self, log: Any, columns: Mapping[str, str] | None = None) -> Design:
        """The design with the parameters that a bag of laser scans supplies, but for those that were set."""
        from pfgen.logs.scanner_settings import scanner_settings

        supplied = scanner_settings(log, self.log_schema, columns, self.parameters, self.system.given)
        return self.replace(parameters=supplied) if supplied else self

    @cached_property
    def digest(self) -> str:
        """A hash of the equations and the options, by which a host knows that a core speaks this design's packets."""
        options = {**self.options(), "parameters": None}
        return hashlib.sha256(repr((self.system.digest, options)).encode()).hexdigest()

    @property
    def identity(self) -> str:
        """Equal only for designs that are equal inside the core too."""
        return f"{self.digest}/{self.requested_bits}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and other.identity == self.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def __repr__(self) -> str:
        return f"Design({self.system.name!r}, {', '.join(f'{k}={v!r}' for k, v in self.stated_options().items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        options: dict[str, Any] = {**self.stated_options(), "parameters": None}
        return partial(Design, **options), (self.system,)

    @cached_property
    def readings(self) -> Readings:
        return Readings(
            self.system, self.scheme.controls(self.sizes), self.bits, _reading_formats, filters=self.filters
        )

    @property
    def log_schema(self) -> LogSchema:
        return self.readings.schema

    @cached_property
    def described_columns(self) -> tuple[EstimateColumn, ...]:
        """Each column of an estimate, with its statistic and the states that it describes."""
        names = [state.name for state in self.system.states]
        angles = [state.name for state in self.system.states if state.angle]
        values = (EstimateColumn("value", (value.name,)) for value in self.system.values)
        return (*estimate_columns(names, angles, self.system.derived, self.outputs), *values)

    @cached_property
    def estimate_columns(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.described_columns)

    def _require_hardware(self) -> None:
        if not self.scheme.has_hardware:
            raise PfgenError(
                f"The scheme {self.scheme} exists only in floating point, so it has no golden model and no hardware. "
                f"Use --engine float, or a scheme that has hardware: {', '.join(hardware_schemes())}."
            )

    @cached_property
    def datapath(self) -> Datapath:
        from pfgen.compiler.datapath import compile_datapath

        self._require_hardware()
        return compile_datapath(self.system, self.bits, self.requested_bits, self.terms).placed(
            self.particles, self.lanes, self.scheme.copies
        )

    @cached_property
    def statistics(self) -> Statistics:
        from pfgen.core.estimator.statistics import Statistics

        counts = self.scheme.weighted_per_lane(self.sizes)
        modes = [state.name for state in self.system.states if state.discrete]
        return Statistics(
            self.datapath,
            self.lanes,
            counts,
            self.outputs,
            self.system.common,
            gives_ess=self.scheme.needs_ess,
            gives_lane_sums=self.scheme.needs_lane_sums,
            modes=modes,
        )

    @property
    def input_packet(self) -> Packet:
        return self.readings.packet

    @cached_property
    def output_packet(self) -> Packet:
        update = self.datapath.update
        formats = {field.name: field.format for field in self.statistics.packet.fields}
        return with_filter(Packet.of({**formats, **(update.fields if update else {})}), self.filters)

    @cached_property
    def streams(self) -> Streams:
        elements = len(self.readings.elements)
        return Streams(
            self.input_packet, self.output_packet, self.system.frame, self.stream_bytes, elements, self.filters
        )

    def encode(self, values: Mapping[str, Any]) -> tuple[int, ...]:
        """A step's input as words: the elements of long arrays, a frame's pixels, then the fields.

        Without `stream_bytes`, each is one TDATA. With several filters, the last has TID above it. An observation
        that is NaN or left out is absent.
        """
        return self.readings.encode(values)

    def encode_bytes(self, values: Mapping[str, Any]) -> bytes:
        """A step's input as it lies in a DMA engine's buffer. With `stream_bytes`, a buffer may hold many steps."""
        return self.streams.step_bytes(self.encode(values))

    def encode_tables(self, **parameters: Any) -> tuple[int, ...]:
        """The words that load this design's core with the tables that these parameters make, such as `map="b.yaml"`."""
        load = TableLoad(self.system)
        if self.control == "none":
            raise PfgenError("This design has no registers to load its tables through. Use --control axi-lite.")
        return load.of(self.replace(parameters=parameters).system).words

    def decode(self, word: int) -> Estimate:
        """The estimate in an output transfer's TDATA. With several filters, TID goes above it."""
        estimate = self.statistics.decode(word)
        added = self.output_packet.fields[len(self.statistics.packet.fields) :]
        values = {field.name: field.format.decode(field.format.wrap(word >> field.offset)) for field in added}
        return Estimate({**estimate.values, **values}, estimate.flags) if added else estimate

    @cached_property
    def pipeline(self) -> Pipeline:
        datapath, statistics = self.datapath, self.statistics
        pipeline = Pipeline(
            self.particles,
            self.lanes,
            filters=self.filters,
            model_lead=datapath.lead if self.filters == 1 else self._interleaving.lead,
            model_latency=datapath.latency,
            interval=datapath.interval,
            sums_latency=statistics.sums_latency,
            totals_latency=statistics.totals_latency,
            estimate_latency=statistics.latency,
            estimator_period=statistics.min_period,
            ess_latency=statistics.ess_latency,
        )
        return filter_values.with_update(pipeline, datapath.update, self.system) if datapath.update else pipeline

    @cached_property
    def _interleaving(self) -> Interleaving:
        return Interleaving(self.datapath, self.filters, bool(self.streams.body), bool(self.system.frame))

    @cached_property
    def interleaved(self) -> InterleavedTiming:
        """The `timing` of a core with several filters."""
        return InterleavedTiming(self._interleaving, self.scheme, self.pipeline, self.streams)

    @cached_property
    def timing(self) -> StepTiming:
        if self.filters > 1:
            return self.interleaved
        streams = self.streams
        return StepTiming(
            self.scheme,
            self.pipeline,
            streams.input_clocks,
            input_formula=streams.input_formula,
            output_transfers=streams.output_transfers,
        )

    @property
    def cycles_per_step(self) -> int:
        """Clocks from one accepted input to the next when neither stream stalls; the most, if steps differ."""
        return self.timing.period

    @property
    def latency_cycles(self) -> int:
        """Clocks from an input accepted by an idle core to the end of its estimate; the most, if steps differ."""
        return self.timing.latency


def _reading_formats(system: System, bits: int) -> Mapping[str, Format]:
    from pfgen.compiler.number_formats import reading_formats  # A float run does not load the compiler.

    return reading_formats(system, bits)


def _system(model: str | os.PathLike[str] | type[Model] | System, parameters: Mapping[str, Any], live: bool) -> System:
    if not isinstance(model, System):
        model_class, name = load_model(model)
        return trace(model_class, parameters, name=name, live=live)
    given = {name: value for name, value in model.parameters.items() if name in model.given}
    merged = {**given, **parameters}
    unchanged = merged == given and live == model.live
    return model if unchanged else trace(model.model, merged, name=model.name, live=live)
