# A cluster on Kubernetes, for KubeRay 1.6 or later. Push the images of
# cluster/Dockerfile to your registry and write their names below, then:
#   kubectl apply -f cluster/kuberay.yaml
#   kubectl port-forward service/gofjax-head-svc 8265:8265 &
#   export RAY_AUTH_TOKEN=$(kubectl get secret gofjax -o jsonpath='{.data.auth_token}' | base64 -d)
#   gofjax submit JOB.toml --address http://127.0.0.1:8265
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gofjax-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 100Gi
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: gofjax
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token
  enableInTreeAutoscaling: true
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # The head plans, checkpoints and merges; it runs no shards.
    template:
      spec:
        securityContext:
          fsGroup: 1000
        containers:
          - name: head
            image: gofjax:cpu
            env:
              - name: GOFJAX_RESULTS_DIR
                value: /results
            resources:
              requests: {cpu: "2", memory: 8Gi}
              limits: {cpu: "2", memory: 8Gi}
            volumeMounts:
              - {name: results, mountPath: /results}
        volumes:
          - name: results
            persistentVolumeClaim:
              claimName: gofjax-results
  workerGroupSpecs:
    - groupName: cpu
      replicas: 1
      minReplicas: 0
      maxReplicas: 16
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: gofjax:cpu
              resources:
                requests: {cpu: "8", memory: 16Gi}
                limits: {cpu: "8", memory: 16Gi}
    # A job takes GPUs only if the cluster has one as it starts. To use them, set replicas and
    # minReplicas to 1.
    - groupName: gpu
      replicas: 0
      minReplicas: 0
      maxReplicas: 4
      rayStartParams:
        num-cpus: "0"  # Keeps CPU jobs off the GPU nodes.
      template:
        spec:
          tolerations:
            - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
          containers:
            - name: worker
              image: gofjax:gpu
              resources:
                requests: {cpu: "2", memory: 16Gi, nvidia.com/gpu: "1"}
                limits: {cpu: "2", memory: 16Gi, nvidia.com/gpu: "1"}
