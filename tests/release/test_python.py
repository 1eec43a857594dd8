"""The public names, their arguments, and the documented attributes of what they return."""

import inspect

import pytest

import pfgen as pf

METHODS = {
    "Design": ["replace", "options", "encode", "decode"],
    "Model": ["start", "move", "observe", "propose", "derive", "sample_inputs", "sample_state", "sample_observations"],
    "Normal": ["density", "log_density"],
}


def arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    facts = {name: f"needs ({', '.join(required)})"}
    for place, p in enumerate(parameters):
        kind = p.kind.name.lower().replace("_", " ")
        facts[f"{name}({p.name})"] = f"{kind}, at {place}" if "positional" in kind else kind
        # The default of `bits` is how the widths are chosen, which is not public.
        if p.default is not p.empty and (name, p.name) != ("Design", "bits"):
            facts[f"{name}({p.name}=)"] = repr(p.default)
    return facts


def test_names_and_arguments(pinned):
    facts = {}
    for name in pf.__all__:
        thing = getattr(pf, name)
        is_called = callable(thing) and name not in ("Flags", "Model")
        if is_called and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            facts |= arguments(name, thing)
        else:
            facts[name] = "class" if inspect.isclass(thing) else "value"
        facts |= {f"{name}.{method}": "method" for method in METHODS["Normal"] if hasattr(thing, method)}
    for name, methods in METHODS.items():
        for method in methods:
            facts |= arguments(f"{name}.{method}", getattr(getattr(pf, name), method))
    pinned("python", facts)


def test_errors_and_flags():
    assert issubclass(pf.CheckFailed, pf.PfgenError)
    assert issubclass(pf.PfgenWarning, UserWarning)
    assert (pf.Flags.SATURATED, pf.Flags.LOST) == (1, 2)
    assert isinstance(pf.__version__, str)
    with pytest.raises(pf.PfgenError):
        pf.Design("growth", particles=3)


def test_design():
    design = pf.Design("growth")
    assert (design.particles, design.lanes, design.seed, design.control) == (1024, 4, 0, "none")
    assert (str(design.scheme), design.outputs) == ("systematic", ("mean", "sd", "ess", "likelihood"))
    assert all(isinstance(count, int) for count in (design.bits, design.cycles_per_step, design.latency_cycles))
    changed = design.replace(bits=14, parameters={"q": 5})
    assert (changed.bits, changed.parameters["q"]) == (14, 5)
    assert set(changed.options()) >= {"particles", "lanes", "scheme", "bits", "outputs", "seed", "control"}
    for original in (design, changed):
        assert pf.Design("growth", **original.options()) == original


def test_encode_and_decode():
    design = pf.Design("constant_velocity")
    assert design.encode({"zx": 1.5, "zy": -2}) == (0x03_03FF00_0000C0,)
    assert design.encode({"zy": 1}) == (0x02_000080_000000,)
    estimate = design.decode(2 << 240 | 0x000800_03FF00)
    assert (estimate["x"], estimate["x_sd"], estimate.flags) == (-2, 1, pf.Flags.LOST)
