#!/bin/sh
# Usage: check-deb.sh FILE.deb   As root, in a Debian system that can be thrown away.
# The bench's package must lie beside it.
# Installs the package, hears a warning with it, upgrades, removes, installs again and purges.
set -eu

deb=$(realpath "$1")
bench=$(dirname "$deb")/dabwarn-bench_${deb##*/dabwarn_}
settings=/etc/dabwarn/settings.toml
state=/var/lib/dabwarn
enabled=/etc/systemd/system/multi-user.target.wants/dabwarn.service
if [ -e /etc/dabwarn ] || [ -e $state ]; then
    echo "dabwarn has settings or state here, and this check would purge them" >&2
    exit 2
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

apt() { DEBIAN_FRONTEND=noninteractive apt-get -qq --no-install-recommends "$@" >/dev/null; }
expect() { "$@" || { echo "FAILED: $*" >&2; exit 1; }; }
no() { ! "$@" >/dev/null 2>&1; }
as_service() { setpriv --reuid=dabwarn --regid=dabwarn --init-groups env HOME=$state "$@"; }
kept() { expect grep -qx 'fm = false' $settings && expect test -s $state/state.sqlite3; }

cat >alert.toml <<'TOML'
duration = 15
expect = [
    { at = 0, label = "Programme", tones = [220, 330] },
    { at = 4, label = "Warning", tones = [440, 550], alert = true, within = 2 },
    { at = 9, label = "Programme", tones = [220, 330], ended = "end" },
]
listener = { service = "Programme", position = "52.516338,13.377699" }

[[generator]]
channel = "5C"
eid = "D001"
label = "Check"
services = [
    { sid = "D001", label = "Programme", subchannel = 1, tones = [220, 330], codec = "mp2" },
    { sid = "D002", label = "Warning", subchannel = 2, tones = [440, 550] },
]
alerts = [{ at = 4, subchannel = 2, trigger = 5, area = "Z1:91BB82" }]
TOML

echo "== Install"
apt install --no-remove "$deb"
expect no command -v cc
expect no python3 -m pip --version
expect test -z "$(dpkg --verify dabwarn)"
expect test -L $enabled
expect systemd-analyze verify dabwarn.service dabwarn-web.service dabwarn-link.service
expect /opt/dabwarn/bin/python -c 'import aiohttp, can, cantools, gpiod, pyaudio, serial, textual'
expect test -s /usr/share/doc/dabwarn/libraries.txt
expect no command -v dabwarn-bench
apt install --no-remove "$bench"

echo "== A warning over RF, as the service's user"
install -d -o dabwarn -g dabwarn -m 700 $state
expect as_service dabwarn-bench test alert.toml --rf
echo 'fm = false' >$settings
dabwarn-bench streams . city --until 3 >/dev/null
expect as_service dabwarn run --air 5C=city.eti --service "City Radio" --position none --bus none \
    --fast --wav /dev/null --config $settings --state $state

apt remove dabwarn-bench

echo "== Upgrade, with the service disabled"
systemctl disable dabwarn.service
dpkg-deb --raw-extract "$deb" newer
sed -i 's/^Version: .*/&+1/' newer/DEBIAN/control
dpkg-deb -Znone --build newer newer.deb >/dev/null
apt install ./newer.deb
expect test "$(dpkg-query -W -f '${Version}' dabwarn)" = "$(dpkg-deb -f newer.deb Version)"
expect no test -L $enabled
kept
systemctl enable dabwarn.service

echo "== Remove, and install again"
apt remove dabwarn
expect no test -e /opt/dabwarn
expect test -d /opt
expect test -z "$(find /usr -name '*dabwarn*')"
kept
apt install ./newer.deb
expect test -e $enabled
kept

echo "== Purge"
apt purge dabwarn
expect test -z "$(find /etc /opt /usr /var/lib -name '*dabwarn*')"
echo "All held."
