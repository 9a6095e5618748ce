#!/bin/bash
# Usage: unshare --net with_slurm.sh COMMAND [ARGUMENT...]
# Gives COMMAND a one-node SLURM of its own, on the namespace's loopback. Exits 77 if the machine
# lacks the network or the cores for one. A daemon that does not start is a failure.
set -u

home=$(mktemp -d)
daemons=()
started=
clean_up() {
    [[ $started ]] && timeout 10 scancel --full --signal=KILL --user=root 2>/dev/null
    kill "${daemons[@]}"
    wait
    rm -rf "$home"
}
trap clean_up EXIT

# Usage: launch NAME [ARGUMENT...]
launch() {
    "$@" &>"$home/$1.log" &
    daemons+=($!)
}

daemons_live() {
    local daemon
    for daemon in "${daemons[@]}"; do kill -0 "$daemon" 2>/dev/null || return; done
}

# Usage: await WHAT COMMAND [ARGUMENT...]
await() {
    local deadline=$((SECONDS + 30))
    until "${@:2}"; do
        if ((SECONDS > deadline)) || ! daemons_live; then
            tail -q -n 2 "$home"/*.log >&2
            echo "$1 did not start" >&2
            exit 1
        fi
        sleep 0.1
    done
}

node_is_idle() {
    [[ $(timeout 3 sinfo --noheader --format=%T 2>/dev/null) == idle ]]
}

# getaddrinfo finds nothing on a host whose only address is 127.0.0.1.
ip link set lo up && ip address add 127.0.0.2/8 dev lo || exit 77
chmod 755 "$home"
export SLURM_CONF=$home/slurm.conf OMPI_MCA_oob_tcp_if_include=lo
printf '%s\n' >"$SLURM_CONF" \
    ClusterName=pardal SlurmUser=root "SlurmctldHost=$(hostname -s)(127.0.0.1)" \
    CommunicationParameters=NoCtldInAddrAny,NoInAddrAny \
    "AuthInfo=socket=$home/munge,cred_expire=5" \
    "StateSaveLocation=$home/controller" "SlurmctldPidFile=$home/controller.pid" \
    "SlurmdSpoolDir=$home/node" "SlurmdPidFile=$home/node.pid" \
    ProctrackType=proctrack/linuxproc TaskPlugin=task/affinity MailProg=/bin/true \
    SelectType=select/cons_tres SelectTypeParameters=CR_Core \
    SchedulerParameters=batch_sched_delay=0,sched_interval=1 \
    "$(slurmd -C | grep ^NodeName) NodeAddr=127.0.0.1" \
    'PartitionName=tests Nodes=ALL Default=YES OverSubscribe=FORCE:4'
# Version 2 of the plugin would ask systemd for a scope.
echo CgroupPlugin=cgroup/v1 >"$home/cgroup.conf"
mkdir "$home/controller" "$home/node"

mungekey --create --keyfile="$home/key" || exit 1
launch munged --foreground --origin=127.0.0.1 --socket="$home/munge" --key-file="$home/key" \
    --pid-file="$home/munge.pid" --seed-file="$home/seed"
await munge test -S "$home/munge"
launch slurmctld -D
launch slurmd -D
await SLURM node_is_idle
started=1
(($(sinfo --noheader --format=%c) >= 2)) || { echo "the jobs need two cores" >&2 && exit 77; }
"$@"
