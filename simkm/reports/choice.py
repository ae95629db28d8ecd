"""Which variables are shown when none is asked for."""

from simkm.core.errors import InputError
from simkm.parts.measuring.variables import Place
from simkm.reports.left_out import all_left_out, is_of_a_method
from simkm.reports.stored import Stored


def worth_showing(stored: Stored, place: Place) -> list[str]:
    """Those that belong in this place and say something; failing all, whatever was simulated."""
    if chosen := [name for name in stored.shown_in(place) if says_something(stored, name)]:
        return chosen
    held = [name for name in stored.summaries() if stored.has_values(name)]
    simulated = [name for name in held if f"{name}_mcse" in stored]
    if not held:
        raise InputError("this selection holds no summaries to show")
    return sorted(simulated or held, key=lambda name: not is_of_a_method(stored, name))


def says_something(stored: Stored, name: str) -> bool:
    values, variable = stored.data.variables[name], stored.declared[name]
    if variable.is_mean and variable.bias in stored:
        if values.isnull().all():
            return bool(all_left_out(stored, name).any())
        # Where the truth is known, the bias says it all.
        return bool((values.notnull() & stored.data.variables[variable.bias].isnull()).any())
    if variable.is_paired:
        # The reference is its own equal.
        values = values.where(values != variable.nominal)
    return bool(values.notnull().any())
