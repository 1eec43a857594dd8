"""Finds the model that a name or a path stands for."""

import os
import sys
import types
from pathlib import Path

from pfgen.errors import PfgenError, unknown_name
from pfgen.language.blame import blaming
from pfgen.language.model import Model
from pfgen.support.files import explain_os_errors

_MODULE = "pfgen_user_model"


def load_model(model: str | os.PathLike[str] | type[Model]) -> tuple[type[Model], str]:
    """The class and the name of a built-in model, `file.py`, `file.py:Class` or a class."""
    from pfgen.models import BUILT_IN

    if isinstance(model, type) and issubclass(model, Model):
        return model, next((name for name, known in BUILT_IN.items() if known is model), model.__name__)
    if not isinstance(model, str | os.PathLike):
        raise PfgenError(f"A model is a built-in name, a path or a subclass of pf.Model, not {model!r}.")
    text = os.fspath(model)
    if text in BUILT_IN:
        return BUILT_IN[text], text
    path, _, class_name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    if not path.endswith(".py"):
        raise PfgenError(f"{unknown_name('model', text, BUILT_IN)} Or give your own as file.py or file.py:Class.")
    found = _choose(_run(Path(path)), path, class_name)
    return found, found.__name__


def _run(path: Path) -> types.ModuleType:
    with explain_os_errors(f"read the model {path}"):
        source = path.read_bytes()
    module = types.ModuleType(_MODULE)
    module.__file__ = str(path.resolve())
    # As for a script, its neighbours can be imported. It leaves sys.modules so that its classes pickle by value.
    sys.path.insert(0, str(path.resolve().parent))
    sys.modules[_MODULE] = module
    try:
        with blaming(module.__file__):
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(str(path.resolve().parent))
        del sys.modules[_MODULE]
    return module


def _choose(module: types.ModuleType, path: str, class_name: str) -> type[Model]:
    models = {
        name: member
        for name, member in vars(module).items()
        if isinstance(member, type) and issubclass(member, Model) and member is not Model
    }
    if class_name:
        if class_name not in models:
            raise unknown_name(f"model class in {path}:", class_name, models)
        return models[class_name]
    own = [name for name, member in models.items() if member.__module__ == _MODULE]
    if not own:
        raise PfgenError(f"{path} defines no model. Add a class that derives from pf.Model.")
    if len(own) > 1:
        raise PfgenError(f"{path} defines several models: {', '.join(own)}. Name one, as in {path}:{own[-1]}.")
    return models[own[0]]
