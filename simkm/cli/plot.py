"""`simkm plot`."""

from pathlib import Path

from simkm.cli.arguments import Parser
from simkm.cli.selection import read_selection


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm plot",
        description="Draw figures from a stored result, as PNG and PDF. Nothing is simulated.",
        epilog="example: simkm plot results/runs/gamma_tail n=200 variables=rmse,bias out=figures",
    )
    forms = {"out": "DIR", "variables": "NAME,...", "x": "DIMENSION"}
    forms["kind"] = "curve|lollipop|nested_loop|zip|scatter"
    result, options, path = read_selection(parser, argv, forms)

    from simkm.core.settings import as_list
    from simkm.plots.style import save
    from simkm.reports.figures.choice import (
        OF_REPLICATES,
        chart_of,
        charts_of_replicates,
        usual_variables,
    )
    from simkm.reports.stored import Stored

    stored, kind, x = Stored(result), options.get("kind"), options.get("x")
    if "variables" in options:
        names = [str(name) for name in as_list(options["variables"])]
    else:
        names = [""] if kind in OF_REPLICATES else usual_variables(stored, x)
    charts = {
        "_".join(filter(None, (name, kind))): chart_of(stored, name or None, kind, x)
        for name in names
    }
    if not options.keys() - {"out"}:
        charts |= dict(charts_of_replicates(stored))
    folder = path if path.is_dir() else path.parent
    out = Path(options.get("out", folder / "figures")).expanduser()
    for name, chart in charts.items():
        for i, page in enumerate(chart.pages()):
            print(save(page.figure(), out / (f"{name}_{i + 1}" if i else name))[0])
