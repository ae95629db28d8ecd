"""`simkm list`."""

import inspect

from simkm.cli.arguments import Parser

_TOPICS = ("studies", "estimators", "lifetimes", "censoring", "measures", "datasets")


def main(argv: list[str]) -> None:
    parser = Parser(prog="simkm list", description="What a study or a fit can name.")
    parser.add_argument("topic", nargs="?", choices=_TOPICS)
    topic = parser.parse_args(argv).topic

    from simkm.cli.summary import print_table

    for i, name in enumerate([topic] if topic else _TOPICS):
        if i > 0:
            print()
        print({"datasets": "Data sets"}.get(name, name.capitalize()))
        print_table([(f"  {entry}", text) for entry, text in _entries(name).items()])


def _entries(topic: str) -> dict[str, str]:
    from simkm import datasets
    from simkm.core.settings import keys_of, kinds_of
    from simkm.engine.config.design import Estimator, Measure
    from simkm.engine.config.files import find_study, names_in
    from simkm.engine.config.yaml_reader import read_yaml
    from simkm.lifetimes import Censoring, Lifetime

    if topic == "studies":
        return {name: read_yaml(find_study(name))["description"] for name in names_in("study")}
    if topic == "datasets":
        return {name: datasets.describe(name) for name in datasets.names()}
    families = {"estimators": Estimator, "lifetimes": Lifetime, "measures": Measure}
    kinds = kinds_of(families.get(topic, Censoring))
    entries = {}
    for kind, cls in sorted(kinds.items()):
        if topic != "censoring" or not issubclass(cls, Lifetime):
            entries[kind] = " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split())
            # Every estimator may have a truth of its own.
            if keys := [key for key in keys_of(cls) if key != "truth"]:
                entries[kind] += f" [{', '.join(keys)}]"
    if topic == "measures":
        del entries["own"]
        entries["any function"] = "Your own function(answers), or file.py:name in YAML."
    return entries | ({"any lifetime": "Independent censoring."} if topic == "censoring" else {})
