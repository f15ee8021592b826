#!/bin/sh
# Makes the secrets of a new deployment: a token, a database password, and private authorities with their certificates.
#
#   deploy/make-secrets.sh FOLDER [NAME...]
#
# Each NAME is a further host name by which callers reach the server, beside localhost and wareopt.
set -eu

folder=${1:?usage: make-secrets.sh FOLDER [NAME...]}
shift
names=DNS:localhost,IP:127.0.0.1,DNS:wareopt,DNS:wareopt.wareopt.svc
for name in "$@"; do
    case $name in
    "" | *[!A-Za-z0-9.*-]*) echo "'$name' is not a host name or an IPv4 address." >&2 && exit 1 ;;
    *[!0-9.]*) names=$names,DNS:$name ;;
    *) names=$names,IP:$name ;;
    esac
done
if [ -e "$folder" ]; then
    echo "$folder exists. New secrets would lock a deployment out of its database, so move it away first." >&2
    exit 1
fi

# The folder keeps other users out. Its files are readable, as Compose mounts them as they are for the image's user.
mkdir -m 700 "$folder"
cd "$folder"

new_certificate() {
    name=$1
    shift
    said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 \
        -subj "/CN=wareopt $name" -keyout "$name.key" -out "$name.crt" "$@" 2>&1) || { echo "$said" >&2 && exit 1; }
}

# Dask has an authority of its own: whoever holds a certificate from it can run any code on the cluster.
for holder in server dask; do
    new_certificate "$holder-ca" -addext keyUsage=critical,keyCertSign
    new_certificate "$holder" -CA "$holder-ca.crt" -CAkey "$holder-ca.key" \
        -addext basicConstraints=critical,CA:FALSE -addext "subjectAltName=$names"
    rm "$holder-ca.key"
done
printf 'wms:%s\n' "$(openssl rand -hex 32)" >tokens
printf '%s' "$(openssl rand -hex 32)" >database-password
printf 'PGPASSWORD=%s\n' "$(cat database-password)" >database.env
chmod 644 ./*
echo "Made $folder. Callers need server-ca.crt, and the token that follows 'wms:' in tokens."
