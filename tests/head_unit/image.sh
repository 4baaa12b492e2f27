#!/bin/sh
# Usage: image.sh FOLDER   As root. Makes disk.img, vmlinuz and initrd.img: this machine's release
# of Debian, with all that the package needs but without the package.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
output=$(realpath "$1")
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

lists=$here/../../packaging/apt
packages=$(sed '/^#/d; /^$/d; /\[/d; s/.*| //; s/t64$//' \
    "$here/guest.txt" "$lists/run.txt" "$lists/service.txt" | paste -sd ,)
small_initramfs='mkdir -p "$1/etc/initramfs-tools/conf.d"
echo MODULES=list >"$1/etc/initramfs-tools/conf.d/guest"
printf "%s\n" virtio_pci virtio_blk ext4 crc32c_generic >"$1/etc/initramfs-tools/modules"'
mmdebstrap --variant=apt --include="$packages" --dpkgopt=force-confold \
    --essential-hook="$small_initramfs" "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root"

cd "$root"
# A fresh image has nothing that sets the mixer at boot, and no sound server as ALSA's default.
ln -s /dev/null etc/udev/rules.d/90-alsa-restore.rules
for unit in alsa-restore alsa-state; do ln -s /dev/null etc/systemd/system/$unit.service; done
rm -f etc/alsa/conf.d/99-pipewire-default.conf
rm -f etc/systemd/system/timers.target.wants/*
echo head-unit >etc/hostname
printf '127.0.0.1 localhost head-unit\n::1 localhost\n' >etc/hosts
: >etc/resolv.conf
echo '/dev/vda / ext4 defaults 0 0' >etc/fstab
chroot . useradd --create-home --uid 1000 --groups audio driver

cp "$here/agent.py" usr/local/lib/agent.py
cat >etc/systemd/system/agent.service <<'UNIT'
[Unit]
StartLimitIntervalSec=0
[Service]
ExecStart=/usr/bin/python3 /usr/local/lib/agent.py
Restart=always
RestartSec=1
Nice=-10
UNIT
ln -s ../agent.service etc/systemd/system/multi-user.target.wants/

cp boot/vmlinuz-* "$output/vmlinuz"
cp boot/initrd.img-* "$output/initrd.img"
rm -f "$output/disk.new"
mke2fs -q -t ext4 -d . "$output/disk.new" 3G
mv "$output/disk.new" "$output/disk.img"
chown --reference="$output" "$output/vmlinuz" "$output/initrd.img" "$output/disk.img"
