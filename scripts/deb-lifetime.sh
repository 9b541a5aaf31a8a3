# Run by scripts/check-install inside a temporary Debian system: installs /tmp/blindsum.deb, uses its
# three services, and then upgrades, removes and purges it. No systemd is running there, so each
# service is started from its unit's user, settings and command, and the sandbox is only analysed.
# shellcheck shell=bash
set -euo pipefail
trap 'echo "failed at line $LINENO of deb-lifetime.sh"; tail /tmp/*.log' ERR
cd /tmp

UNITS=/lib/systemd/system
# In tenths, as systemd-analyze takes it. A service with no sandbox has over 90.
MOST_EXPOSURE=15
DATABASE=/var/lib/blindsum/replica.db

# Starts the service $1 in the background, as systemd would.
start() {
    setting() { sed -n "s/^$2=-\?//p" "$UNITS/$1.service"; }
    local user variables file
    user=$(setting "$1" User)
    install -d -m 700 -o "$user" -g "$user" "/var/lib/$(setting "$1" StateDirectory)"
    mapfile -t variables < <(setting "$1" Environment)
    file=$(setting "$1" EnvironmentFile)
    [[ ! -f $file ]] || mapfile -t -O "${#variables[@]}" variables < <(grep '^[A-Z]' "$file")
    env -i "${variables[@]}" setpriv --reuid "$user" --regid "$user" --clear-groups --no-new-privs \
        sh -c "exec $(setting "$1" ExecStart)" >/dev/null 2>"$1.log" &
}

get() {
    curl --silent --show-error --fail --retry 30 --retry-delay 1 --retry-all-errors "$1" 2>curl.log
}

operate() { runuser -u blindsum -- blindsum "$@" --db "$DATABASE"; }

dpkg --install blindsum.deb >dpkg.log
for service in blindsum blindsum-mirror blindsum-gateway; do
    systemd-analyze verify "$UNITS/$service.service"
    systemd-analyze security --offline=true --threshold="$MOST_EXPOSURE" "$UNITS/$service.service" | tail -1
    [[ $(systemctl is-enabled "$service" || true) == disabled ]]
done
[[ $(stat -c %a /etc/blindsum/env) == 600 ]]
bash -c 'source /usr/share/bash-completion/completions/blindsum && complete -p blindsum' >/dev/null

# The packaged replica mirrors another operator's, and the gateway reads from the two.
start blindsum
BLINDSUM_ADMIN_TOKEN=other blindsum serve --listen 127.0.0.1:7402 --db other.db 2>other.log &
get http://127.0.0.1:7401/ready >/dev/null
get http://127.0.0.1:7402/ready >/dev/null
publisher=$(blindsum keygen -o publisher.key 2>keygen.log)
token=$(operate token create --role publish 2>token.log)
install -m 640 -g blindsum /dev/stdin /etc/blindsum/mirror.toml <<END
publisher = "$publisher"
[[replica]]
url = "http://127.0.0.1:7402"
token = "other"
[[replica]]
url = "http://127.0.0.1:7401"
token = "$token"
END
grep -v ^token /etc/blindsum/mirror.toml | install -D -m 640 -g blindsum-gateway /dev/stdin /etc/blindsum-gateway/blindsum.toml
echo '1201|New Jersey' >places.txt
BLINDSUM_REPLICAS=http://127.0.0.1:7402 BLINDSUM_TOKEN=other \
    blindsum publish places places.txt --records --sign publisher.key >publish.log 2>&1
start blindsum-mirror
start blindsum-gateway
get http://127.0.0.1:7400/records/places/1201 | grep 'New Jersey' >/dev/null
# Only a replica with a retention prunes.
grep --quiet pruned blindsum.log
mapfile -t started < <(jobs -p)
kill "${started[@]}"
wait

# A later release, whose settings file differs, replaces this one after the operator has edited it.
echo BLINDSUM_CACHE=2GiB >>/etc/blindsum/env
systemctl --quiet enable blindsum
sha256sum "$DATABASE" >database.sum
dpkg-deb --raw-extract blindsum.deb later
sed -i 's/^Version: .*/&.1/' later/DEBIAN/control
echo '# A new setting.' >>later/etc/blindsum/env
dpkg-deb -Znone --build later later.deb >dpkg.log
# From here on, the package's scripts find a stand-in for systemd that notes what they ask of it.
mkdir -p /run/systemd/system
printf '#!/bin/sh\necho "$*" >>/tmp/systemctl.log\n' | install /dev/stdin /usr/sbin/systemctl
dpkg --force-confold --install later.deb >dpkg.log 2>&1
grep --quiet 2GiB /etc/blindsum/env
[[ -L /etc/systemd/system/multi-user.target.wants/blindsum.service ]]
grep --quiet 'try-restart .*blindsum.service' systemctl.log
for action in --verify --remove --purge; do
    dpkg "$action" blindsum >dpkg.log 2>&1
    sha256sum --quiet --check database.sum
done
[[ ! -e /usr/bin/blindsum && ! -e /etc/blindsum/env ]]
grep --quiet 'stop .*blindsum.service' systemctl.log

dpkg --install blindsum.deb >dpkg.log
operate check --data
start blindsum
get http://127.0.0.1:7401/datasets | grep '"places"' >/dev/null
