# One image serves as the server, the Dask scheduler and the Dask workers. Build it from the repository's root.
# Any base will do that has python3 (3.11 or later) with its venv module, and glibc.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
RUN python3 -m venv /opt/wareopt
COPY . /source
RUN /opt/wareopt/bin/pip install --no-cache-dir --disable-pip-version-check --quiet \
    --constraint /source/requirements/dev.txt "/source[dask,postgres]"

FROM ${BASE}
RUN useradd --uid 10001 --user-group --no-log-init --home-dir /var/lib/wareopt --shell /usr/sbin/nologin wareopt \
    && install -d -o wareopt -g wareopt /var/lib/wareopt
COPY --from=build /opt/wareopt /opt/wareopt
COPY deploy/healthcheck.py /opt/wareopt/

# All that is written goes to one folder, so the root file system can be read-only. The kernels are compiled at start,
# for the processor at hand, and health says "serving" only after that.
ENV PATH=/opt/wareopt/bin:$PATH \
    XDG_DATA_HOME=/var/lib \
    TMPDIR=/var/lib/wareopt \
    NUMBA_CACHE_DIR=/var/lib/wareopt/kernels \
    PYTHONUNBUFFERED=1 \
    WAREOPT_HOST=0.0.0.0 \
    WAREOPT_HEALTH_PORT=50052
VOLUME /var/lib/wareopt
WORKDIR /var/lib/wareopt
USER 10001:10001

EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["python", "/opt/wareopt/healthcheck.py"]
CMD ["wareopt", "serve"]
