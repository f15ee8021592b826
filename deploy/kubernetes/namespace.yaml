apiVersion: v1
kind: Namespace
metadata:
  name: wareopt
  labels:
    pod-security.kubernetes.io/enforce: restricted
