apiVersion: apps/v1
kind: Deployment
metadata:
  name: server
spec:
  replicas: 2
  selector:
    matchLabels: {app: server}
  template:
    metadata:
      labels: {app: server}
    spec:
      terminationGracePeriodSeconds: 45  # The pause, the drain of 25 s, and some to spare.
      automountServiceAccountToken: false
      enableServiceLinks: false  # They would set WAREOPT_PORT, from the name of the Service.
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: wareopt
          env:
            - {name: WAREOPT_HTTP_PORT, value: "8080"}
            - {name: WAREOPT_DB, value: "postgresql://wareopt@postgres/wareopt"}
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: {name: database, key: database-password}
            - {name: WAREOPT_TLS_CERT, value: /run/secrets/server.crt}
            - {name: WAREOPT_TLS_KEY, value: /run/secrets/server.key}
            - {name: WAREOPT_TOKENS_FILE, value: /run/secrets/tokens}
            - {name: WAREOPT_DASK, value: "tls://dask-scheduler:8786"}
            - {name: WAREOPT_DASK_TLS_CA, value: /run/secrets/dask-ca.crt}
            - {name: WAREOPT_DASK_TLS_CERT, value: /run/secrets/dask.crt}
            - {name: WAREOPT_DASK_TLS_KEY, value: /run/secrets/dask.key}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: https, containerPort: 8080}
            - {name: health, containerPort: 50052}
          # Probes cannot speak TLS, so they use the port that serves health alone.
          startupProbe:
            grpc: {port: 50052, service: liveness}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            timeoutSeconds: 5
            failureThreshold: 6
          # Without Dask or the database a server stays in the Service, for the calls that need neither.
          readinessProbe:
            grpc: {port: 50052, service: readiness}
            periodSeconds: 5
            timeoutSeconds: 3
          # New connections keep coming until every node has heard that the pod is going.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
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
          projected:
            sources:
              - secret: {name: server}
              - secret: {name: dask}
---
apiVersion: v1
kind: Service
metadata:
  name: wareopt
spec:
  selector: {app: server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: https, port: 8080, targetPort: https}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: server}
