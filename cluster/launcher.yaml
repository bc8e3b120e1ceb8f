# An autoscaling cluster on AWS, for Ray's cluster launcher. Set ImageId below, and then from the
# top of a checkout:
#   pip install boto3
#   pip wheel --no-deps --wheel-dir dist .
#   ray get-auth-token --generate > /dev/null     # makes ~/.ray/auth_token, which the nodes get
#   ray up cluster/launcher.yaml
#   ray dashboard cluster/launcher.yaml &         # an SSH tunnel to port 8265
#   gofjax submit JOB.toml --address http://127.0.0.1:8265
#   ray down cluster/launcher.yaml                # after fetch: it deletes the head's disk
cluster_name: gofjax
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # The head plans, checkpoints and merges; it runs no shards.
    node_config:
      InstanceType: m7i.xlarge
      # Ubuntu 24.04 in your region. Ray's default image is too old for PyArrow's wheels.
      ImageId: &image ami-REPLACE-ME
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 200}
  cpu:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: m7i.4xlarge
      ImageId: *image
      InstanceMarketOptions: {MarketType: spot}  # A lost node costs only its running shards.

file_mounts:
  ~/gofjax-wheel: ./dist
  ~/.ray/auth_token: ~/.ray/auth_token

# Submitted jobs run as `python`, so this environment must be first on the PATH of `ray start`.
setup_commands:
  - chmod 600 ~/.ray/auth_token
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install --yes python3-venv
  - test -d ~/gofjax-env || python3 -m venv ~/gofjax-env
  - ~/gofjax-env/bin/pip install ~/gofjax-wheel/gofjax-*.whl "ray[default]==2.61.0" boto3
  - ~/gofjax-env/bin/pip install --force-reinstall --no-deps ~/gofjax-wheel/gofjax-*.whl
  - >-
    grep -q gofjax-env ~/.bashrc || echo 'export PATH=~/gofjax-env/bin:$PATH RAY_AUTH_MODE=token
    RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled' >> ~/.bashrc
head_setup_commands: []
worker_setup_commands: []

# These run on the cluster's own machines, where a repeated `ray up` finds Ray still running.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
