# Three workers and one job; docs/cluster.md has the steps. You supply:
#
#   - the image, built from deploy/Dockerfile;
#   - the Secret `deltafix-key`, made from a file that `deltafix keygen` wrote;
#   - the claim `deltafix-data`, which holds edges.txt and gets rank.tsv.

# Gives each worker a name that outlasts its pod, such as deltafix-0.deltafix.
apiVersion: v1
kind: Service
metadata:
  name: deltafix
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: deltafix-worker
  ports:
    - {name: quic, port: 7900, protocol: UDP}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: deltafix
spec:
  serviceName: deltafix
  # The Job's WORKERS must name each of them.
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: deltafix-worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: deltafix-worker
    spec:
      automountServiceAccountToken: false
      # A worker has nothing to save.
      terminationGracePeriodSeconds: 1
      securityContext: {runAsNonRoot: true, fsGroup: 65532}
      containers:
        - name: worker
          image: registry.example.com/deltafix:0.1.0
          args: [worker, --listen, "0.0.0.0:7900", --key, /key/cluster.key, -j, "4"]
          ports:
            - {name: quic, containerPort: 7900, protocol: UDP}
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {memory: 8Gi}
          volumeMounts:
            - {name: key, mountPath: /key, readOnly: true}
      volumes:
        - name: key
          secret: {secretName: deltafix-key, defaultMode: 0440}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: deltafix-checkpoints
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
# The coordinator. Each new pod gives the same command, and so resumes from the checkpoint.
apiVersion: batch/v1
kind: Job
metadata:
  name: deltafix-pagerank
spec:
  backoffLimit: 6
  podFailurePolicy:
    rules:
      # Wrong usage and a limit would only come again.
      - action: FailJob
        onExitCodes: {containerName: coordinator, operator: In, values: [2, 3]}
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 65532}
      initContainers:
        # A worker's name resolves only once its pod runs.
        - name: await-workers
          image: registry.example.com/deltafix:0.1.0
          env: &environment
            - name: WORKERS
              value: deltafix-0.deltafix:7900,deltafix-1.deltafix:7900,deltafix-2.deltafix:7900
          command:
            - bash
            - -c
            - |
              for worker in ${WORKERS//,/ }; do
                until getent hosts "${worker%:*}"; do sleep 2; done
              done
      containers:
        - name: coordinator
          image: registry.example.com/deltafix:0.1.0
          env: *environment
          args:
            - run
            - pagerank
            - --input=edge=/data/edges.txt
            - --output=rank=/data/rank.tsv
            - --cluster=$(WORKERS)
            - --key=/key/cluster.key
            - --threads=4
            - --checkpoint=/checkpoints/pagerank
            - --checkpoint-every=60
          resources:
            requests: {cpu: "1", memory: 2Gi}
          volumeMounts:
            - {name: key, mountPath: /key, readOnly: true}
            - {name: data, mountPath: /data}
            - {name: checkpoints, mountPath: /checkpoints}
      volumes:
        - name: key
          secret: {secretName: deltafix-key, defaultMode: 0440}
        - name: data
          persistentVolumeClaim: {claimName: deltafix-data}
        - name: checkpoints
          persistentVolumeClaim: {claimName: deltafix-checkpoints}
