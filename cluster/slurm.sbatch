#!/usr/bin/env bash
# Runs one job on a Ray cluster that lasts as long as the allocation. With gofjax's environment
# active, and on a file system that the nodes share:
#   sbatch --nodes=4 cluster/slurm.sbatch JOB.toml --out results/job
#   sbatch --nodes=2 --gpus-per-node=4 cluster/slurm.sbatch JOB.toml --out results/job --device gpu
# The arguments are those of `gofjax run`. If the time runs out, the same command resumes the job.
#SBATCH --job-name=gofjax
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
set -euo pipefail

gofjax run "$@" --dry-run

# The token lasts for this allocation, and reaches the nodes in the environment alone.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export RAY_TMPDIR=/tmp/ray-$SLURM_JOB_ID

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
ip_of() { python -c 'import socket, sys; print(socket.gethostbyname(sys.argv[1]))' "$1"; }
address=$(ip_of "${nodes[0]}"):6379

steps=()
trap 'kill "${steps[@]}" 2> /dev/null || true; wait' EXIT

# Ray would count the machine's cores, and not those that Slurm has granted.
start_on() {
    # shellcheck disable=SC2016
    srun --nodes=1 --ntasks=1 --nodelist="$1" --overlap --cpu-bind=none \
        bash -c 'exec ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" "$@"' ray \
        --node-ip-address="$(ip_of "$1")" "${@:2}" &
    steps+=($!)
}

await_nodes() {
    timeout 300 python - "$address" "$1" <<'PYTHON' || { echo "error: Ray did not start on $1 node(s). See the lines above." >&2; exit 1; }
import sys, time
import ray

while not ray.is_initialized() or sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[2]):
    time.sleep(1)
    try:
        ray.init(address=sys.argv[1], ignore_reinit_error=True, logging_level="ERROR")
    except ConnectionError:
        pass
PYTHON
}

# Slurm runs this script on the first node, so the driver is on the head.
start_on "${nodes[0]}" --head --port=6379 --include-dashboard=false
await_nodes 1
for node in "${nodes[@]:1}"; do
    start_on "$node" --address="$address"
done
await_nodes "${#nodes[@]}"

gofjax run "$@" --address "$address"
