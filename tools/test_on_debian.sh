#!/usr/bin/env bash
# Run .ci/run for the committed tree on a new Debian of another release, in a chroot. Needs root and about 4 GB.
# Usage: tools/test_on_debian.sh SUITE [FOLDER]     for example: sid, for the newest QGIS and numpy
set -euo pipefail
suite=$1
system=${2:-/var/tmp/hvmap-$suite}
checkout=$(cd "$(dirname "$0")/.." && pwd)

if [ ! -e "$system/.bootstrapped" ]; then
    command -v debootstrap >/dev/null || apt-get -qq install -y debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' | grep -v security | sort -u | sed -n 1p)
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$system" "$mirror"
    touch "$system/.bootstrapped"
fi
for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
    [ ! -e "$file" ] || cp -L "$file" "$system$file"
done
# The new system uses this one's mirror, and so the same rules for it.
apt-config dump | sed -n -E '/^Acquire::(Check-|https?::Proxy)/p' >"$system/etc/apt/apt.conf.d/90host"

mkdir -p "$system/src/hvmap" "$system/src/shared"
find "$system/src/hvmap" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git -C "$checkout" archive HEAD | tar -x -C "$system/src/hvmap"
[ -e "$system/src/shared/data" ] || cp -rL "$checkout/../shared/data" "$system/src/shared/"

# The mounts live in a namespace of their own, and so end with the run.
unshare --mount bash -c 'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
    chroot "$0" env PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 bash /src/hvmap/.ci/run' "$system"
