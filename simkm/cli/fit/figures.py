"""The image files of `simkm fit --plot`."""

from pathlib import Path

from matplotlib.figure import Figure

from simkm.cli.fit.analysis import Analysis, round_times
from simkm.core.errors import InputError
from simkm.plots.groups import Group, scan_figure, survival_figure


def write_figures(analysis: Analysis, unit: str, path: Path) -> list[Path]:
    """The curves in `path`, and the scans, if there are any, in a file beside it."""
    groups = [
        Group(
            fit.label,
            fit.cohort.time,
            fit.cohort.event,
            {name: reading.curve for name, reading in fit.readings.items()},
        )
        for fit in analysis.groups
    ]
    end = max(analysis.times.max(), *(fit.km.last_time for fit in analysis.groups)) or 1.0
    ticks, plan = [0.0, *round_times(end)], analysis.plan
    figures = {path: survival_figure(groups, end, ticks, unit, plan.level, plan.interval)}
    if plan.given is not None:
        figures[path].axes[0].set_ylabel(
            f"Survival probability, given survival past {plan.given:g}"
        )
    if analysis.groups[0].sakm:
        figures[path.with_stem(f"{path.stem}_scan")] = scan_figure(groups)
    return [write_figure(figure, target) for target, figure in figures.items()]


def write_figure(figure: Figure, path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=200)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    return path
