"""`simkm prune`."""

from simkm.cli.arguments import Parser


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm prune",
        description="Remove the answers and checkpoints that a folder's study no longer uses.",
    )
    parser.add_argument("folder", help="the out of a run, a sweep or parts")
    parser.add_argument("--dry-run", action="store_true", help="only say what that would free")
    flags = parser.parse_args(argv)

    from simkm.engine.prune import prune

    prune(flags.folder, dry_run=flags.dry_run)
