"""The refusal to guess, and the report of a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

from simkm.core.errors import InputError


class OptionNeeded(InputError):
    """A problem settled by an option, which Python and the command line spell differently.

    `values` are those that the option might take; True makes it a switch. `otherwise` is a
    switch that settles the problem too.
    """

    def __init__(self, advice: str, option: str, *values: str | bool, otherwise: str = "") -> None:
        super().__init__(advice, option, *values)
        self.advice = advice
        self.choices: list[tuple[str, str | bool]] = [(option, value) for value in values or [""]]
        self.choices += [(otherwise, True)] if otherwise else []

    def __str__(self) -> str:
        keywords = (f"{name}={value!r}" if value else f"{name}=" for name, value in self.choices)
        return f"{self.advice} with {' or '.join(keywords)}"

    def naming_flag(self) -> InputError:
        flags = (
            f"--{name.replace('_', '-')} {'' if value is True else value}".rstrip()
            for name, value in self.choices
        )
        return InputError(f"{self.advice} with {' or '.join(flags)}")


# A doubt that stops nothing. It too may name the option that would settle it.
Note = str | OptionNeeded


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """Damage to a file surfaces as almost any error of the library that reads it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:100] or type(error).__name__
        raise InputError(f"{name} is damaged, or is no {kind} ({cause}): save it again") from error
