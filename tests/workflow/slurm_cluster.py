"""Runs a command on a Slurm cluster of one machine, and cancels the first job that it starts.

Its `sacct` answers as that of a cluster with accounting does, from what `squeue` knows.

Start this in a network namespace of its own: `unshare --net --uts python slurm_cluster.py DIR COMMAND...`.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

CONFIG = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
MinJobAge=600
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""
SACCT = """\
#!/bin/sh
while [ $# -gt 1 ] && [ "$1" != --name ]; do shift; done
[ "$1" = --name ] || exit 0
squeue -h -t all --name "$2" -o '%i|%T' | sed 's/CANCELLED/CANCELLED by 1000/'
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_for(answer, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not (found := answer()):
        if time.monotonic() > deadline_s:
            raise TimeoutError
        time.sleep(0.2)
    return found


def prepare(home):
    # Slurm resolves no address at all while 127.0.0.1 is the only one.
    for command in ("ip link set lo up", "ip addr add 127.0.0.2/8 dev lo", "hostname localhost"):
        subprocess.run(command.split(), check=True)
    for name in ("state", "spool", "bin"):
        (home / name).mkdir()
    (home / "slurm.conf").write_text(CONFIG.format(home=home))
    # Snakemake's job step drops SLURM_CONF before it calls srun.
    (home / "bin/srun").write_text(
        f'#!/bin/sh\nSLURM_CONF={home}/slurm.conf exec {shutil.which("srun")} "$@"\n'
    )
    (home / "bin/sacct").write_text(SACCT)
    for program in (home / "bin").iterdir():
        program.chmod(0o755)
    os.environ |= {"SLURM_CONF": f"{home}/slurm.conf", "PATH": f"{home}/bin:{os.environ['PATH']}"}
    subprocess.run(["mungekey", "--create", "--keyfile", home / "munge.key"], check=True)


def main(home, command):
    prepare(home)
    files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
    munge = [
        "munged",
        "--foreground",
        "--force",
        *(f"--{k}={home}/munge.{v}" for k, v in files.items()),
    ]
    started = []
    with (home / "daemons.log").open("w") as log:
        try:
            for daemon in (munge, ["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
                started.append(subprocess.Popen(daemon, stdout=log, stderr=log))
                wait_for((home / "munge.socket").exists)
            wait_for(lambda: ask("sinfo", "-h", "-o", "%t") == "idle")
            started.append(run := subprocess.Popen(command))
            victim = wait_for(
                lambda: run.poll() is not None or ask("squeue", "-h", "-t", "R", "-o", "%i")
            )
            if victim is not True:
                ask("scancel", victim.split()[0])
            status = run.wait(timeout=600)
            (home / "jobs.txt").write_text(
                ask("squeue", "-h", "-t", "all", "-S", "i", "-o", "%T %m %C")
            )
            return status
        finally:
            for process in reversed(started):
                process.terminate()
                process.wait(timeout=60)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
