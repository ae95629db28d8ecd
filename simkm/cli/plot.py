"""`simkm plot`."""

from pathlib import Path
from typing import Any

from simkm.cli.arguments import Parser
from simkm.cli.key_values import single_values
from simkm.core.errors import InputError, suggestion


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm plot",
        description="Draw figures from a stored result, as PNG and PDF. Nothing is simulated.",
        epilog="example: simkm plot results/runs/gamma_tail n=200 variables=rmse,bias out=figures",
    )
    parser.add_argument("result", type=Path, metavar="RESULT", help="result.nc, or its folder")
    chosen = "out=DIR, variables=NAME,..., or values of a dimension, such as n=200"
    parser.add_argument("words", nargs="*", metavar="key=value", help=chosen)
    flags = parser.parse_args(argv)

    from simkm.core.settings import as_list
    from simkm.engine.storage.result_file import load
    from simkm.plots.results import default_variables, draw_variable
    from simkm.plots.style import save

    result, words = load(flags.result), single_values(flags.words)
    beside = flags.result if flags.result.is_dir() else flags.result.parent
    out, asked = (
        Path(words.pop("out", beside / "figures")).expanduser(),
        words.pop("variables", None),
    )
    result = _selected(result, words)
    names = default_variables(result) if asked is None else as_list(asked)
    for name in names:
        if name not in result.data_vars or "replicate" in result[name].dims:
            known = (x for x in result.data_vars if not str(x).endswith("_mcse") and x != name)
            raise InputError(f"no variable {name!r} to plot; {suggestion(name, known)}")
        if result[name].isnull().all():
            raise InputError(f"{name} has no values for this selection")
    for name in names:
        for page, figure in enumerate(draw_variable(result, name)):
            print(save(figure, out / (f"{name}_{page + 1}" if page else name))[0])


def _selected(result: Any, words: dict[str, Any]) -> Any:
    from simkm.core.settings import as_list
    from simkm.engine.study.design import labels_of

    for name, value in words.items():
        if name not in result.dims:
            known = (*result.dims, "out", "variables")
            raise InputError(f"unknown key {name}; {suggestion(name, known)}")
        labels, wanted = result[name].values.tolist(), labels_of(as_list(value))
        if isinstance(labels[0], str):
            wanted = [str(label) for label in as_list(value)]
        for label in wanted:
            if label not in labels:
                raise InputError(f"the result has no {name}={label}; {suggestion('', labels)}")
        result = result.sel({name: wanted})
    return result
