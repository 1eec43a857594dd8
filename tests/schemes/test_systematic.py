"""The options and timing of `systematic`."""

import pytest

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.schemes import parse_scheme


@pytest.mark.parametrize("share", ["0", "-0.5", "1.01", "512"])
def test_a_sample_size_that_is_no_share_is_refused(share):
    with pytest.raises(PfgenError, match=r"share of the particles.*such as ess=0\.5"):
        Design("linear", scheme=f"systematic:ess={share}")


@pytest.mark.parametrize("scheme", ["imh", "iimh", "network", "split", "disturbance", "multinomial"])
def test_only_systematic_takes_several_filters(scheme):
    with pytest.raises(PfgenError, match=rf"{scheme} runs one filter, not 2\. Use --scheme systematic"):
        Design("linear", scheme=scheme, filters=2)


@pytest.mark.parametrize("text", ["systematic", "systematic:ess=0.5", "systematic:ess=1.0"])
def test_options_print_as_they_parse(text):
    assert str(parse_scheme(text)) == text


@pytest.mark.parametrize("model", ["linear", "growth", "constant_velocity"])
@pytest.mark.parametrize("lanes", [1, 4, 16])
def test_the_test_of_the_sample_size_costs_at_most_eight_clocks(model, lanes):
    plain = Design(model, lanes=lanes)
    assert plain.replace(scheme="systematic:ess=0.5").cycles_per_step <= plain.cycles_per_step + 8
