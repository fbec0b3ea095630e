#!/bin/bash
# Runs a command with a one-node Slurm cluster of its own: with-slurm.sh COMMAND...
#
# It needs root, and Debian's slurm-wlm, munge and iproute2. The cluster lives in a
# network namespace with nothing but loopback, and goes when the command ends.
# Its arrays hold three tasks, so that a handful of files needs several.
set -euo pipefail

for program in slurmctld slurmd sbatch munged mungekey ip unshare; do
	command -v "$program" >/dev/null || { echo "$0: $program is missing: install slurm-wlm, munge and iproute2" >&2; exit 1; }
done
if [ -z "${FLOWLOOM_SLURM_NAMESPACE:-}" ]; then
	FLOWLOOM_SLURM_NAMESPACE=1 exec unshare --net "$0" "$@"
fi
ip link set lo up
ip addr add 127.0.0.2/8 dev lo # getaddrinfo resolves nothing while 127.0.0.1 is the only address

dir=$(mktemp -d)
daemons=()
stop() {
	kill "${daemons[@]}" 2>/dev/null || true
	wait
	rm -rf "$dir"
}
trap stop EXIT
chmod 755 "$dir"
mkdir "$dir/state" "$dir/spool"

host=$(hostname -s)
export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=flowloom
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ReturnToService=2
MaxArraySize=3
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=ALL Default=YES State=UP
EOF

# await DESCRIPTION COMMAND... waits up to 30 s for the command to succeed.
await() {
	for _ in $(seq 150); do
		"${@:2}" 2>/dev/null && return
		sleep 0.2
	done
	echo "$0: $1 did not start" >&2
	tail -n 20 "$dir"/*.out >&2
	exit 1
}
node_is_idle() { [ "$(sinfo --noheader --format=%t)" = idle ]; }

mungekey --create --keyfile="$dir/munge.key"
munged --foreground --force --key-file="$dir/munge.key" --socket="$dir/munge.sock" \
	--pid-file="$dir/munge.pid" --log-file="$dir/munge.log" --seed-file="$dir/munge.seed" >"$dir/munged.out" 2>&1 &
daemons+=($!)
await munged test -S "$dir/munge.sock"
slurmctld -D -c >"$dir/slurmctld.out" 2>&1 &
daemons+=($!)
slurmd -D >"$dir/slurmd.out" 2>&1 &
daemons+=($!)
await Slurm node_is_idle

"$@"
