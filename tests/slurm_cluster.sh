#!/usr/bin/env bash
# Run a command beside a one-node Slurm. Needs root. The daemons live in network and process
# namespaces of their own, so they listen only on a private loopback and end with the command.
# Usage: tests/slurm_cluster.sh COMMAND...
set -euo pipefail

if (($$ != 1)); then
  exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" "$@"
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm resolves no name while 127.0.0.1 is the only address

home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
chmod 755 "$home"
mkdir "$home"/{state,spool}
export SLURM_CONF=$home/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=postkws
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$home/munge.socket,cred_expire=5
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/controller.pid
SlurmdPidFile=$home/node.pid
SlurmctldLogFile=$home/controller.log
SlurmdLogFile=$home/node.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
ReturnToService=2
NodeName=localhost CPUs=2 RealMemory=8000
PartitionName=shared Nodes=localhost Default=YES State=UP
CONF
mungekey --create --keyfile="$home/munge.key"
munged --key-file="$home/munge.key" --socket="$home/munge.socket" --pid-file="$home/munge.pid" \
  --log-file="$home/munge.log" --seed-file="$home/munge.seed"
setsid --wait slurmctld -c
setsid --wait slurmd -N localhost
for _ in {1..100}; do
  [[ $(sinfo --noheader --format=%t) != idle ]] || break
  sleep 0.3
done
"$@"
