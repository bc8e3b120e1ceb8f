"""The files in cluster/, as far as they can be checked without their platforms."""

import json
import os
import re
import subprocess
import sys
from importlib.resources import files

import jsonschema
import pytest
import yaml

import gofjax
from tests.cluster import support

FOLDER = support.ROOT / "cluster"

# Each node is an address on the loopback interface of a private network.
SRUN = """#!/bin/bash
while [[ $1 == --* ]]; do shift; done
exec "$@" --object-store-memory=200000000 --dashboard-agent-listen-port=0 \\
    --min-worker-port=0 --max-worker-port=0
"""
SCONTROL = "#!/bin/bash\nprintf '%s\\n' $3\n"


def test_the_launcher_accepts_its_configuration():
    configuration = yaml.safe_load((FOLDER / "launcher.yaml").read_text())
    schema = json.loads((files("ray") / "autoscaler/ray-schema.json").read_text())
    jsonschema.validate(configuration, schema)
    assert configuration["head_node_type"] in configuration["available_node_types"]
    lines = [line for key in configuration if "commands" in key for line in configuration[key]]
    subprocess.run(["bash", "-n"], input="\n".join(lines), text=True, check=True)


def test_kuberay_has_a_token_a_volume_and_both_kinds_of_worker():
    claim, cluster = yaml.safe_load_all((FOLDER / "kuberay.yaml").read_text())
    spec = cluster["spec"]
    assert spec["authOptions"] == {"mode": "token"}
    (volume,) = spec["headGroupSpec"]["template"]["spec"]["volumes"]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    workers = [group["template"]["spec"]["containers"][0] for group in spec["workerGroupSpecs"]]
    kinds = {w["image"]: "nvidia.com/gpu" in w["resources"]["limits"] for w in workers}
    assert kinds == {"gofjax:cpu": False, "gofjax:gpu": True}


def test_the_image_finds_the_driver_that_gke_mounts():
    text = (FOLDER / "Dockerfile").read_text()
    (folders,) = re.findall(r"^ENV LD_LIBRARY_PATH=(\S+)", text, re.MULTILINE)
    # CUDA's own libraries must come from JAX's wheels, so nothing else belongs on the path.
    assert folders.split(":") == ["/usr/local/nvidia/lib64"]


def test_every_file_names_the_same_ray():
    patterns = {
        "Dockerfile": r"RAY_VERSION=(\S+)",
        "kuberay.yaml": r'rayVersion: "(\S+)"',
        "launcher.yaml": r'ray\[default\]==(\S+)"',
    }
    found = {re.search(p, (FOLDER / name).read_text())[1] for name, p in patterns.items()}
    assert len(found) == 1


@pytest.mark.verify
def test_the_slurm_script_with_stand_ins_for_slurm(tmp_path):
    for name, text in {"srun": SRUN, "scontrol": SCONTROL}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    support.write_job(tmp_path / "job.toml", support.JOB)
    variables = {
        "HOME": str(tmp_path),
        "PATH": os.pathsep.join([str(tmp_path), os.path.dirname(sys.executable), os.defpath])
        + ":/usr/sbin:/sbin",
        "SLURM_JOB_ID": str(os.getpid()),
        "SLURM_JOB_NODELIST": "127.0.0.2 127.0.0.3",
        "SLURM_CPUS_ON_NODE": "1",
    }
    done = support.in_private_network(
        'trap "rm -rf /tmp/ray-$SLURM_JOB_ID" EXIT; bash "$1" job.toml --out out',
        FOLDER / "slurm.sbatch",
        cwd=tmp_path,
        env=os.environ | variables,
    )
    if done is None:
        pytest.skip("network namespaces are not available")
    assert done.returncode == 0, done.stdout + done.stderr
    assert gofjax.load(tmp_path / "out").equals(support.reference())
