"""Parts whose smooth parameters JAX may trace."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import jax

from ...model import InputError
from ...model.internal import Part


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Free:
    """A part as a pytree. The `values` are its leaves, so that a new value needs no new compilation."""

    kind: type[Part] = field(metadata={"static": True})
    fixed: tuple[tuple[str, Any], ...] = field(metadata={"static": True})
    values: dict[str, Any]

    @classmethod
    def of(cls, part: Part, changes: Mapping[str, Any] | None = None) -> "Free":
        smooth = {key for key, parameter in part.declared.items() if not parameter.stepwise}
        values = {key: value for key, value in vars(part).items() if key in smooth and value is not None}
        fixed = tuple((key, value) for key, value in vars(part).items() if key not in values)
        return cls(type(part), fixed, values | dict(changes or {}))

    @contextmanager
    def part(self) -> Iterator[Any]:
        """The part with these values, not validated, for the use of its formula in this block."""
        try:
            yield self.kind.model_construct(**dict(self.fixed), **self.values)
        except (TypeError, AttributeError, IndexError) as error:  # JAX's own are of these sorts
            if not self.kind.is_user_defined:
                raise
            raise NotDifferentiableError(
                f"JAX cannot differentiate the formula of {self.kind.__name__} "
                f"({str(error).splitlines()[0].rstrip('.')}); write it with the functions of `xp` alone, "
                "and with xp.where in place of `if`"
            ) from error


class NotDifferentiableError(InputError):
    """This parameter of this model has no derivative that we can compute."""
