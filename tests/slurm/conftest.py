"""A one-node Slurm on loopback. It needs root, and slurmctld, slurmd, slurm-client and munge."""

import os
import shutil
import socket
import subprocess

import pytest
from running import wait_until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def settings(state):
    host = socket.gethostname().partition(".")[0]
    return {
        "ClusterName": "simkm",
        "SlurmUser": "root",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        # Listen on the addresses given here, and on no other.
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={state}/munge.socket,cred_expire=5",
        "StateSaveLocation": state,
        "SlurmdSpoolDir": state,
        **{f"{daemon}PidFile": state / f"{daemon}.pid" for daemon in ("Slurmctld", "Slurmd")},
        "ProctrackType": "proctrack/linuxproc",
        "MaxArraySize": 4,
        "TaskPlugin": "task/none",
        "MpiDefault": "none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs={min(2, os.cpu_count())} RealMemory=4100",
        "PartitionName": "loopback Nodes=ALL Default=YES",
    }


@pytest.fixture(scope="session", autouse=True)
def slurm(tmp_path_factory):
    if os.geteuid() or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        pytest.fail(__doc__, pytrace=False)
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.fail("Slurm listens on the host name's address, which is not loopback here")
    state = tmp_path_factory.mktemp("slurm")
    (state / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings(state).items()))
    (state / "munge.key").touch(0o600)
    (state / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{name}-file={state}/munge.{name}" for name in ("key", "pid", "seed")]
    commands = [
        ["munged", "--foreground", "--force", f"--socket={state}/munge.socket", *files],
        ["slurmctld", "-D"],
        ["slurmd", "-D"],
    ]
    daemons = []
    with pytest.MonkeyPatch.context() as patch, (state / "daemons.log").open("w") as log:
        patch.setenv("SLURM_CONF", str(state / "slurm.conf"))
        try:
            for command in commands:
                daemons.append(subprocess.Popen(command, stdout=log, stderr=log))
                wait_until((state / "munge.socket").exists)
            wait_until(lambda: subprocess.getoutput("sinfo --noheader --format=%t") == "idle", 60)
            yield
            subprocess.run(["scancel", "--partition=loopback"], check=True)
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()
