# The server, PostgreSQL and a Dask cluster. First run: deploy/make-secrets.sh deploy/secrets
x-wareopt: &wareopt
  image: wareopt:1.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  server:
    <<: *wareopt
    environment:
      WAREOPT_HTTP_PORT: "8080"
      WAREOPT_DB: postgresql://wareopt@postgres/wareopt
      WAREOPT_TLS_CERT: /run/secrets/server.crt
      WAREOPT_TLS_KEY: /run/secrets/server.key
      WAREOPT_TOKENS_FILE: /run/secrets/tokens
      WAREOPT_DASK: tls://dask-scheduler:8786
      WAREOPT_DASK_TLS_CA: /run/secrets/dask-ca.crt
      WAREOPT_DASK_TLS_CERT: /run/secrets/dask.crt
      WAREOPT_DASK_TLS_KEY: /run/secrets/dask.key
    env_file: secrets/database.env
    secrets: [server.crt, server.key, tokens, dask-ca.crt, dask.crt, dask.key]
    ports: ["50051:50051", "8080:8080"]
    networks: [callers, database, dask]
    stop_grace_period: 40s
    depends_on:
      postgres: {condition: service_healthy}
      dask-scheduler: {condition: service_started}

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: wareopt
      POSTGRES_PASSWORD_FILE: /run/secrets/database-password
    secrets: [database-password]
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [database]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=wareopt]
      interval: 5s
      retries: 24

  dask-scheduler:
    <<: *wareopt
    command:
      - dask
      - scheduler
      - --port=8786
      - --no-dashboard
      - --dashboard-address=127.0.0.1:0
      - --tls-ca-file=/run/secrets/dask-ca.crt
      - --tls-cert=/run/secrets/dask.crt
      - --tls-key=/run/secrets/dask.key
    secrets: [dask-ca.crt, dask.crt, dask.key]
    networks: [dask]
    healthcheck: {disable: true}

  # Each is one core's worth. For more: docker compose up -d --scale dask-worker=8
  dask-worker:
    <<: *wareopt
    command:
      - dask
      - worker
      - tls://dask-scheduler:8786
      - --nthreads=1
      - --no-nanny
      - --preload=wareopt_server.workers.dask_worker
      - --no-dashboard
      - --dashboard-address=127.0.0.1:0
      - --tls-ca-file=/run/secrets/dask-ca.crt
      - --tls-cert=/run/secrets/dask.crt
      - --tls-key=/run/secrets/dask.key
    secrets: [dask-ca.crt, dask.crt, dask.key]
    networks: [dask]
    healthcheck: {disable: true}
    depends_on: [dask-scheduler]
    deploy:
      replicas: 2
      resources:
        limits: {memory: 4G}

networks:
  callers: {}
  database: {internal: true}
  dask: {internal: true}

volumes:
  database: {}

secrets:
  server.crt: {file: secrets/server.crt}
  server.key: {file: secrets/server.key}
  tokens: {file: secrets/tokens}
  database-password: {file: secrets/database-password}
  dask-ca.crt: {file: secrets/dask-ca.crt}
  dask.crt: {file: secrets/dask.crt}
  dask.key: {file: secrets/dask.key}
