"""The number by which a driver knows that a core has the fields that it was written for."""

import hashlib
import math

from pfgen.compiler.number_formats import changed_fields
from pfgen.core.estimator.fields import sd_field
from pfgen.design import Design
from pfgen.formats.fixed_point import Format

_PLAIN_LOG_LIKELIHOOD_BITS = 32


def design_hash(design: Design) -> int:
    """32 bits of a hash of the equations, the options, and each format that departs from the rules of version 0.1.

    So a core that is generated again keeps its hash only if an older driver still reads it rightly.
    """
    digest = design.digest
    departures = changed_fields(design.system, design.bits, design.requested_bits) | _changed_outputs(design)
    if departures:
        formats = [(name, f.width, float(f.lsb), f.signed, float(f.offset)) for name, f in departures.items()]
        digest = hashlib.sha256(repr((digest, formats)).encode()).hexdigest()
    return int(digest[:8], 16)


def _changed_outputs(design: Design) -> dict[str, Format]:
    """Those that the estimator adds or widens: a mode's finer fields, a fine angle's sd, a large log-likelihood."""
    formats = {field.name: field.format for field in design.output_packet.fields}
    changed = [field for column, field in design.statistics.source_fields.items() if field != column]
    for name, state in design.datapath.state_fields.items():
        plain_sd = sd_field(state, spread=math.inf)
        if state.angle and formats.get(f"{name}_sd", plain_sd) != plain_sd:
            changed.append(f"{name}_sd")
    if "log_likelihood" in formats and formats["log_likelihood"].width > _PLAIN_LOG_LIKELIHOOD_BITS:
        changed.append("log_likelihood")
    return {name: formats[name] for name in changed}
