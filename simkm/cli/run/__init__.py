"""`simkm run`."""

from argparse import Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.cli.arguments import Parser
from simkm.cli.key_values import rejoined
from simkm.core.errors import InputError
from simkm.core.shell import command_line

if TYPE_CHECKING:
    from simkm.cli.run.request import RunRequest

_EXAMPLES = """examples:
  simkm run study=gamma_tail n=200 replicates=1e5 seed=1 jobs=2 out=DIR
  simkm run study=gamma_tail "n=[50,200]"          one study with two sizes
  simkm run -m study=gamma_tail n=50,200           a sweep of two jobs
  simkm run -m study=gamma_tail n=50,200 hydra/launcher=slurm
  simkm run study=my_study.yaml lifetime=weibull lifetime.shape=2 censored=1/3

The same command continues an interrupted run. After you change the study, add update=true, and
only what is new is computed. `simkm list` names the studies."""


def main(argv: list[str]) -> None:
    flags = _parser().parse_intermixed_args(rejoined(argv))

    from simkm.cli.run.request import RunRequest

    texts = list(flags.overrides)
    if flags.config_name:
        texts.insert(0, f"study={flags.config_name}")
    request = RunRequest.of(texts, flags.config_dir)
    if flags.info:
        request.hydra().print_info(flags.info)
    elif flags.cfg:
        _print_config(request, flags)
    elif flags.multirun or request.has("hydra/launcher"):
        from simkm.cli.run.sweep import sweep

        sweep(request)
    else:
        _run_once(request)


def _parser() -> Parser:
    parser = Parser(
        prog="simkm run",
        description="Run a study, or with -m a sweep of studies.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="study=NAME or FILE, and keys to change")
    add("-m", "--multirun", action="store_true", help="one job for each combination of values")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="your own study/, lifetime/, ...")
    add("-cn", "--config-name", metavar="NAME", help="the same as study=NAME")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="show the config, and run nothing")
    add("--resolve", action="store_true", help="with --cfg, resolve ${...}")
    add("-i", "--info", nargs="?", const="all", help="show Hydra's information")
    return parser


def _print_config(request: "RunRequest", flags: Namespace) -> None:
    import json

    import yaml

    from simkm.engine.config.composition import extended, overridden
    from simkm.engine.config.mappings import interpolated
    from simkm.engine.config.stored import as_json

    if flags.cfg != "job":
        print(request.hydra().own_config(request.out(), flags.resolve), end="")
    if flags.cfg != "hydra":
        _refuse_sweeps(request)
        base, overrides = request.study_of(request.pairs)
        config = overridden(extended(base), overrides)
        shown = json.loads(as_json(interpolated(config) if flags.resolve else config))
        print(yaml.safe_dump(shown, sort_keys=False), end="")


def _run_once(request: "RunRequest") -> None:
    from simkm.cli.finished import print_outcome
    from simkm.cli.run.job import record_part_command
    from simkm.core.notes import note
    from simkm.engine.plan.study import checked_study
    from simkm.engine.run import run_checked

    _refuse_sweeps(request)
    if any(pair.key.startswith("hydra") for pair in request.pairs):
        request.hydra().composed()
    out, (base, overrides) = request.out(), request.study_of(request.pairs)
    study = checked_study(base, overrides | {"out": out})
    result = run_checked(study)
    if study.options.part is None:
        print_outcome(result, out)
    else:
        record_part_command(out, study.options.part, request.command("part", "parts"))
        note(f"when all parts are done: simkm collect {command_line([out])}")


def _refuse_sweeps(request: "RunRequest") -> None:
    for pair in request.pairs:
        if pair.is_sweep:
            raise InputError(pair.advice_on_commas())
