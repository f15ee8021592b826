# A Dask scheduler runs whatever it is sent. Only servers and workers may reach it, and Dask reaches nothing else.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dask
spec:
  podSelector:
    matchExpressions:
      - {key: app, operator: In, values: [dask-scheduler, dask-worker]}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: app, operator: In, values: [server, dask-scheduler, dask-worker]}
      ports: [{port: 8786}, {port: 8788}]
  egress:
    - to:
        - podSelector:
            matchExpressions:
              - {key: app, operator: In, values: [dask-scheduler, dask-worker]}
      ports: [{port: 8786}, {port: 8788}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: postgres
spec:
  podSelector:
    matchLabels: {app: postgres}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: server}
      ports: [{port: 5432}]
