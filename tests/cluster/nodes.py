"""A loopback cluster whose nodes come and go, one for each line on standard input."""

import json
import os
import sys
import traceback
from unittest import mock

from gofjax.cluster import loopback

answers = os.fdopen(os.dup(1), "w", buffering=1)
os.dup2(2, 1)
loopback.isolate()
try:
    from ray.cluster_utils import Cluster

    cluster, nodes = Cluster(), {}
    cluster.add_node(num_cpus=0, include_dashboard=False, no_monitor=True)
    print(json.dumps([cluster.address, os.environ["RAY_AUTH_TOKEN_PATH"]]), file=answers)
    for line in sys.stdin:
        action, name, resources, variables = json.loads(line)
        if action == "add":
            with mock.patch.dict(os.environ, variables, NODE=name):
                nodes[name] = cluster.add_node(**resources)
        else:
            cluster.remove_node(nodes.pop(name), allow_graceful=action == "remove")
        print("null", file=answers)
except Exception:
    traceback.print_exc()
finally:
    loopback.leave()
