"""`simkm calibrate`."""

from argparse import RawDescriptionHelpFormatter
from itertools import product
from pathlib import Path
from typing import Any

from simkm.cli.arguments import Parser
from simkm.cli.folder_names import default_out
from simkm.cli.key_values import parse, rejoined, single_values

_KEYS = """keys, with their defaults; n, censored and level take lists:
  n=200 censored=1/3 level=0.05 replicates=1e5 seed=0
  censoring=NAME censoring.KEY=VALUE rate=1    any censoring scheme, and the null's rate
  alternative=NAME alternative.KEY=VALUE       a lifetime, for the power and the MSE under it
  critical_values=[1,...,12] quantile=0.95     the D and the time at which the MSE is found
  start step delta1 delta2 restart_factor      the scan
  jobs backend out"""


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm calibrate",
        description="Find SAKM's critical value D for a design.",
        epilog=_KEYS,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("words", nargs="*", metavar="key=value")
    words = parser.parse_args(argv).words

    from simkm.calibration import calibrate
    from simkm.engine.config.files import preset
    from simkm.engine.config.mappings import nested
    from simkm.engine.config.options import PLACEMENT
    from simkm.engine.storage.identity import EXTENT
    from simkm.plots.style import save

    given = single_values(words)
    for key, group in (("censoring", "censoring"), ("alternative", "lifetime")):
        given = {key: preset(group, given.pop(key))} | given if key in given else given
    free = (*PLACEMENT, *EXTENT)
    design = {
        word.key: word.as_list().texts[0]
        for word in map(parse, rejoined(words))
        if word.key.partition(".")[0] not in free
    }
    out = Path(given.pop("out", None) or default_out("calibration", design)).expanduser()
    calibration = calibrate(**nested(given), out=out)
    _print(calibration.to_xarray())
    print(f"\nFigure: {save(calibration.plot(), out / 'calibration')[0]}")


def _print(data: Any) -> None:
    from simkm.cli.summary import label_of, print_table, with_mcse

    factors = [str(name) for name in data["levels_off_at"].dims]
    points = product(*(data[name].values for name in factors))
    designs = [data.sel(dict(zip(factors, labels, strict=True))) for labels in points]
    print(f"{data.attrs['replicates']:,} exponential samples; Monte-Carlo errors in brackets\n")
    rows: list[list[Any]] = [[*factors, "level", "D", "95% interval", "MSE levels off at D"]]
    for design, level in product(designs, data["level"].values):
        own = design.sel(level=level)
        value, mcse, lower, upper = (
            float(own[f"critical_value{x}"]) for x in ("", "_mcse", "_lower", "_upper")
        )
        labels = [label_of(own[name].item()) for name in (*factors, "level")]
        flat = with_mcse(float(own["levels_off_at"]), 0)
        rows.append([*labels, with_mcse(value, mcse), f"{lower:.2f} to {upper:.2f}", flat])
    print_table(rows)
    columns = {"false_alarm_rate": "false alarms", "rmse": "root MSE", "power": "power"}
    columns |= {"alternative_rmse": "root MSE, alternative"}
    names = [name for name in columns if name in data]
    rows = [[*factors, "D", *(columns[name] for name in names)]]
    for design, tried in product(designs, data["D"].values):
        own = design.sel(D=tried, cutoff=tried)
        cells = (with_mcse(float(own[name]), float(own[f"{name}_mcse"])) for name in names)
        rows.append([*(label_of(own[name].item()) for name in (*factors, "D")), *cells])
    print()
    print_table(rows)
