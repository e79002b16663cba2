#!/usr/bin/env bash
# Usage: with_slurm.sh [--accounting] COMMAND...
# Runs COMMAND beside a real one-machine Slurm on loopback, then removes that Slurm.
# With accounting, it is also a site that can be found through SLURM_CONF alone.
set -euo pipefail

conf=/etc/slurm/slurm.conf
marker="# Written by nlsw's tests."
accounting=false
if [ "$1" = --accounting ]; then accounting=true; shift; fi

refuse() { echo "with_slurm.sh: $1" >&2; exit 2; }
[ "$(id -u)" = 0 ] || refuse "needs root, to write $conf"
for program in slurmctld slurmd munged; do
    command -v $program >/dev/null || refuse "$program is missing; install it, as .ci/run does"
done
if [ -n "${SLURM_CONF:-}${SLURM_CONF_SERVER:-}" ] || [ -e /run/slurm/conf ] ||
    pgrep -x slurmctld >/dev/null || pgrep -x slurmd >/dev/null || pgrep -x slurmdbd >/dev/null ||
    { [ -e $conf ] && [ "$(head -n 1 $conf)" != "$marker" ]; }; then
    refuse "this machine has a Slurm of its own; use a disposable machine"
fi

state=$(mktemp -d)
chmod 755 "$state"
if $accounting; then conf=$state/slurm.conf; export SLURM_CONF=$conf; fi
daemons=()
stop() {
    timeout 10 scancel --me 2>/dev/null || true
    for _ in $(seq 20); do [ -n "$(timeout 2 squeue -h 2>/dev/null)" ] || break; sleep 1; done
    for pid in "${daemons[@]}"; do kill "$pid" 2>/dev/null && wait "$pid" || true; done
    rm -rf $conf "$state"
}
trap stop EXIT
start() { "$@" >"$state/$1.log" 2>&1 & daemons=("$!" "${daemons[@]}"); }
await() {
    for _ in $(seq 60); do "$@" >/dev/null 2>&1 && return; sleep 1; done
    tail "$state"/*.log >&2
    refuse "gave up waiting for: $*"
}

host=$(hostname -s)
mkdir -p /etc/slurm "$state"/{controller,node}
cat >$conf <<EOF
$marker
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=600
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
# These two never start; they are there for their sizes.
NodeName=wide NodeAddr=127.0.0.1 Port=6821 CPUs=64 RealMemory=64000 MemSpecLimit=4000 State=CLOUD
NodeName=deep NodeAddr=127.0.0.1 Port=6822 CPUs=4 RealMemory=900000 State=CLOUD
PrivateData=cloud
PartitionName=main Nodes=$host Default=YES MaxTime=30 State=UP
PartitionName=other Nodes=$host State=UP
PartitionName=urgent Nodes=$host PriorityTier=2 State=UP
PartitionName=narrow Nodes=$host Hidden=YES MaxCPUsPerNode=1 MaxMemPerNode=3000 State=UP
PartitionName=mixed Nodes=wide,deep State=DOWN
EOF

(umask 077; head -c 1024 /dev/urandom >"$state/munge.key")
start munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed"
await test -S "$state/munge.socket"

if $accounting; then
    cat >>$conf <<EOF
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$state/munge.socket
AccountingStorageEnforce=associations,limits,qos
EOF
    (umask 077; cat >"$state/slurmdbd.conf") <<EOF
AuthInfo=socket=$state/munge.socket
DbdHost=localhost
DbdAddr=127.0.0.1
CommunicationParameters=NoInAddrAny
SlurmUser=root
PidFile=$state/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageUser=root
EOF
    export MYSQL_UNIX_PORT=$state/database.socket
    database=(--no-defaults --user=root --datadir="$state/database")
    mariadb-install-db "${database[@]}" >/dev/null
    start mariadbd "${database[@]}" --skip-networking --socket="$MYSQL_UNIX_PORT"
    await test -S "$MYSQL_UNIX_PORT"
    start slurmdbd -D
    await sacctmgr -i add cluster test
    sacctmgr -i add account physics >/dev/null
    sacctmgr -i add user root account=physics >/dev/null
    sacctmgr -i add qos brief MaxWall=2 MaxTRES=cpu=1,mem=2G MaxSubmitJobsPerUser=3 >/dev/null
    sacctmgr -i add qos large MinTRESPerJob=cpu=64 >/dev/null
    sacctmgr -i modify user root set qos=normal,brief,large defaultqos=normal >/dev/null
fi

start slurmctld -D
start slurmd -D
await sh -c 'sinfo -h -p main -o %T | grep -q idle'
"$@"
