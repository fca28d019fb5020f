"""A step with its arguments. Its digest is made from those, and so cannot forget one."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Callable, Generic, TypeVar

from .. import __version__
from ..digest import digest
from ..inputs.declared import INPUTS, Inputs

if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    Parameters = ParamSpec("Parameters")

Result = TypeVar("Result")

_TOOLS = ("gis", "feedback")  # the parameters that do not bear on a step's result


def inputs_used_by(function: Callable[..., Any]) -> list[str]:
    """List the inputs that a step takes: they are its keyword-only parameters."""
    parameters = inspect.signature(function).parameters.values()
    names = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    if unknown := [name for name in names if name not in INPUTS]:
        raise TypeError(f"{function.__name__} takes '{unknown[0]}', which core/inputs/declared.py does not declare.")
    return names


class Step(Generic[Result]):
    """A call that has yet to be made. The function's keyword-only parameters get the survey's inputs of their names.

    >>> def count_covariates(more, *, covariates=()):
    ...     return len(covariates) + more
    >>> step = Step(count_covariates, Inputs(), more=1)
    >>> step.run()
    1
    >>> step.digest() == Step(count_covariates, Inputs(), more=2).digest()
    False
    """

    def __init__(
        self,
        function: Callable[Parameters, Result],
        inputs: Inputs,
        /,
        *arguments: Parameters.args,
        **keywords: Parameters.kwargs,
    ) -> None:
        self._function: Callable[..., Result] = function
        self.input_names = inputs_used_by(function)
        given = {name: getattr(inputs, name) for name in self.input_names}
        self._arguments = inspect.signature(function).bind(*arguments, **keywords, **given).arguments
        self._idle = {*_TOOLS, *(name for name, value in given.items() if value in (None, ()))}

    def digest(self) -> str:
        """Fingerprint all that the result rests on: the release, and the arguments.

        An input that the survey lacks is left out, so that declaring a new one makes nothing due.
        """
        return digest(__version__, {name: value for name, value in self._arguments.items() if name not in self._idle})

    def run(self) -> Result:
        return self._function(**self._arguments)
