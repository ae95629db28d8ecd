"""Freeing the space of answers that a study no longer uses."""

from pathlib import Path

from simkm.core.errors import InputError
from simkm.core.notes import note
from simkm.engine.storage.files import CHECKPOINT
from simkm.engine.storage.pruning import prune_runs


def prune(folder: str | Path, *, dry_run: bool = False) -> int:
    """Remove what updates have left unused in a run's folder, and say what that frees.

    It removes the answers of dropped or edited estimators and of dropped designs, and the
    checkpoints of earlier studies. Every result stays, and so does all that the present study uses.

    Parameters
    ----------
    folder
        The `out` of a run, of a sweep or of parts.
    dry_run
        Only say what would be removed.

    Returns
    -------
    int
        The number of bytes that are freed.

    Examples
    --------
    >>> import simkm, tempfile
    >>> from simkm import prune
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = simkm.run("gamma_tail", n=20, replicates=100, out=out)
    ...     _ = simkm.run("gamma_tail", n=30, replicates=100, out=out, update=True)
    ...     prune(out) > 0
    True
    """
    folder = Path(folder).expanduser()
    if not any(folder.rglob(CHECKPOINT)):
        raise InputError(f"{folder} holds no run")
    answers = checkpoints = size = 0
    for freed in prune_runs(folder, dry_run):
        answers, checkpoints = answers + freed.answers, checkpoints + freed.checkpoints
        size += freed.size
    verb = "would free" if dry_run else "freed"
    amount = f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size:,} bytes"
    note(f"{verb} {amount}: unused answers {answers:,}, earlier checkpoints {checkpoints:,}")
    return size
