#!/usr/bin/env bash
# Builds deploy/Dockerfile as localhost/wareopt with neither a Docker engine nor an image registry: the base is Debian
# with Python, made once by debootstrap.
set -euo pipefail
cd "$(dirname "$0")/.."
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
base=localhost/wareopt-base

if ((EUID)) || ! command -v buildah >/dev/null || ! command -v debootstrap >/dev/null; then
    echo "Run this as root, with Debian's buildah and debootstrap installed." >&2
    exit 1
fi

if ! buildah inspect --type image "$base" >/dev/null 2>&1; then
    container=$(buildah from scratch)
    trap 'buildah rm "$container" >/dev/null' EXIT
    root=$(buildah mount "$container")
    debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm "$root" >/dev/null
    rm -f "$root"/var/cache/apt/archives/*.deb
    buildah commit --quiet "$container" "$base"
fi

# pip trusts what this machine trusts, for the build only. The OCI format has no place for a health check.
buildah build --pull-never --format docker --build-arg "BASE=$base" --volume /etc/ssl/certs:/etc/ssl/certs:ro \
    --file deploy/Dockerfile --tag localhost/wareopt .
