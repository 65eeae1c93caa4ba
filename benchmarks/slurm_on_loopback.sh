#!/usr/bin/env bash
# Run the example on a real single-node SLURM, and compare its results with a local run's.
#
# Needs root, Debian's slurmctld, slurmd, slurm-client, munge and iproute2, and the extra `slurm`
# in .venv. The daemons live in namespaces of their own: they have only loopback, and end with
# this script.
set -euo pipefail

if [[ ${1:-} != inside ]]; then
    exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" inside
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, glibc reports that there is no IPv4
hostname localhost

rlgcfit=$(realpath "$(dirname "$0")/../.venv/bin")/rlgcfit
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
chmod 755 .
mkdir state spool etc

mount --bind etc /etc/slurm # seen only in here; the executor drops $SLURM_CONF from its jobs
cat >etc/slurm.conf <<END
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MpiDefault=none
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
END
mungekey --create --keyfile munge.key
munged --socket "$scratch/munge.socket" --key-file "$scratch/munge.key" \
    --pid-file "$scratch/munge.pid" --log-file "$scratch/munge.log" --seed-file "$scratch/munge.seed"
slurmctld
slurmd
timeout 60 srun true || { tail ./*.log; exit 1; }

for project in local cluster; do
    "$rlgcfit" init $project --example >/dev/null
done
"$rlgcfit" run local
# This cluster keeps no accounts, so the jobs' states come from squeue and not from sacct.
timeout 1500 "$rlgcfit" run cluster --slurm -- --quiet rules --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 5

squeue --states all --format '%.5i %.10T %.6m %.6l %k'
diff --recursive local/results cluster/results
echo "The cluster's results are the same bytes as the local ones."
