# First run: deploy/make-secrets.sh deploy/kubernetes/secrets
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wareopt

resources:
  - namespace.yaml
  - server.yaml
  - postgres.yaml
  - dask-scheduler.yaml
  - dask-worker.yaml
  - network-policies.yaml

# Set newName to where you pushed the image.
images:
  - name: wareopt
    newName: wareopt
    newTag: 1.1.0

secretGenerator:
  - name: server
    files: [secrets/server.crt, secrets/server.key, secrets/tokens]
  - name: dask
    files: [secrets/dask-ca.crt, secrets/dask.crt, secrets/dask.key]
  - name: database
    files: [secrets/database-password]
