#!/bin/bash
# Usage: unshare --net on_four_hosts.sh PROGRAM [ARGUMENT...]
# Runs one rank on each of four hosts, which are namespaces joined by a private bridge.
set -eu

# mpirun calls this script again in place of ssh.
if [[ ${HOST_FOLDER:-} ]]; then
    host=$1
    shift
    mkdir -p "$HOST_FOLDER/$host.tmp"
    TMPDIR=$HOST_FOLDER/$host.tmp exec nsenter --target "$(<"$HOST_FOLDER/$host")" --net --uts sh -c "$*"
fi

folder=$(mktemp -d)
keepers=()
trap 'kill "${keepers[@]}"; rm -rf "$folder"' EXIT
ip link set lo up
ip link add switch type bridge || exit 77
ip address add 10.77.0.254/24 dev switch
ip link set switch up
hosts=
for k in 1 2 3 4; do
    unshare --net --uts sh -c "hostname host$k && echo \$\$ >'$folder/10.77.0.$k' && exec sleep 300" &
    keepers+=($!)
    until [[ -s $folder/10.77.0.$k ]]; do kill -0 $! && sleep 0.02 || exit 77; done
    ip link add "port$k" type veth peer name wire netns $! || exit 77
    ip link set "port$k" master switch up
    nsenter --target $! --net sh -c \
        "ip link set lo up; ip address add 10.77.0.$k/24 dev wire; ip link set wire up"
    hosts+=${hosts:+,}10.77.0.$k
done

HOST_FOLDER=$folder OMPI_MCA_btl=self,tcp mpirun -n 4 --host "$hosts" \
    --mca plm_rsh_agent "$(realpath "$0")" --mca plm_rsh_no_tree_spawn 1 \
    --mca btl_tcp_if_include 10.77.0.0/24 --mca oob_tcp_if_include 10.77.0.0/24 "$@"
