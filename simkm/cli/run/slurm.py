"""Questions to Slurm, whose answers do not depend on a user's defaults for its commands."""

import os
import re
import subprocess
from collections.abc import Collection, Mapping
from typing import Any

from simkm.core.errors import RunError

_DEFAULT_ARRAY_SIZE = 1001
_ANSWER_SECONDS = 120


class NoAnswer(RunError):
    """One of Slurm's commands failed. The message is its own complaint."""


def target_cluster(sbatch_options: Mapping[str, Any]) -> str:
    """The cluster, or the list of them, to which sbatch sends jobs; empty if none is known."""
    variables = (os.environ.get(name) for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS"))
    options = (sbatch_options.get(name) for name in ("clusters", "cluster"))
    named = next(filter(None, [*variables, *options]), None)
    return str(named) if named else _own_cluster()


def array_size(cluster: str) -> int:
    """How many jobs one array may have."""
    config = _config(*_flags_for(cluster))
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(1, min(map(int, limits), default=_DEFAULT_ARRAY_SIZE))


def queued(clusters: Collection[str]) -> set[tuple[str, str]]:
    """The id and the cluster of each pending or running job of this user."""
    found = set[tuple[str, str]]()
    for cluster in clusters:
        flags = ["--me", "--all", "--array", "--noheader", "--format=%i"]
        listed = _ask("squeue", *flags, *_flags_for(cluster))
        found |= {(job_id, cluster) for job_id in listed.split()}
    return found


def _flags_for(cluster: str) -> list[str]:
    """Naming a cluster needs Slurm's accounting, which not every site has."""
    return [] if cluster in ("", _own_cluster()) else [f"--clusters={cluster}"]


def _own_cluster() -> str:
    named = re.search(r"^ClusterName\s*=\s*(\S+)", _config(), re.M)
    return named[1] if named else ""


def _config(*flags: str) -> str:
    try:
        return _ask("scontrol", *flags, "show", "config")
    except NoAnswer:
        return ""


def _ask(*command: str) -> str:
    # SQUEUE_PARTITION and its like would hide live jobs, which would then pass for dead.
    hiding = ("SQUEUE_", "SLURM_CLUSTERS")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(hiding)}
    try:
        answer = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            env=variables,
            timeout=_ANSWER_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NoAnswer(str(error)) from None
    if answer.returncode:
        raise NoAnswer(" ".join(answer.stderr.split())[:300] or f"exit status {answer.returncode}")
    return answer.stdout
