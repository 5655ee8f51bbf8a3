"""Refusals say so if their file comes from a model that is only read in part."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from hydrobridge.errors import Refusal
from hydrobridge.files.kinds import model_of
from hydrobridge.files.opening import InputFile


@contextmanager
def naming_models(files: Iterable[InputFile]) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        own = (file for file in files if str(file.path) in refusal.subject.split(", "))
        model = next(filter(None, map(model_of, own)), None)
        if model is None or model.name in refusal.cause:
            raise
        cause = f"{refusal.cause}. It is {model.name}"
        raise type(refusal)(refusal.subject, cause, refusal.remedy) from refusal
