apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-worker
spec:
  selector:
    matchLabels: {app: dask-worker}
  template:
    metadata:
      labels: {app: dask-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: wareopt
          command:
            - dask
            - worker
            - tls://dask-scheduler:8786
            - --nthreads=1
            - --no-nanny
            - --worker-port=8788
            - --preload=wareopt_server.workers.dask_worker
            - --no-dashboard
            - --dashboard-address=127.0.0.1:0
            - --tls-ca-file=/run/secrets/dask-ca.crt
            - --tls-cert=/run/secrets/dask.crt
            - --tls-key=/run/secrets/dask.key
          ports:
            - {name: dask, containerPort: 8788}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "1", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /var/lib/wareopt}
            - {name: secrets, mountPath: /run/secrets, readOnly: true}
      volumes:
        - {name: scratch, emptyDir: {}}
        - name: secrets
          secret: {secretName: dask}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: dask-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: dask-worker}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A new worker is busy compiling at first, which is no sign of demand.
    scaleUp: {stabilizationWindowSeconds: 120}
    scaleDown: {stabilizationWindowSeconds: 300}
