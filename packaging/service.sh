# What `make install` and the package's scripts both do to a system. $root is empty, or DESTDIR.

settings=/etc/dabwarn/settings.toml
units="dabwarn.service dabwarn-web.service dabwarn-link.service"

fail() { echo "dabwarn: $*" >&2; exit 2; }
live() { [ -z "$root" ]; }
booted() { live && [ -d /run/systemd/system ] && ! systemd-detect-virt --quiet --chroot; }
installed_by_make() { [ -e "$root/usr/local/lib/systemd/system/dabwarn.service" ]; }

create_settings() {
    [ -e "$root$settings" ] || install -D -m 644 "$1" "$root$settings"
}

reload_system() {
    booted || return 0
    systemctl daemon-reload
    systemctl try-reload-or-restart dbus.service
    udevadm control --reload || true  # a container has no udev
}

# Takes "first" or "upgrade". An upgrade respects the choice of someone who has disabled the unit.
start_services() {
    systemd-sysusers dabwarn.conf dabwarn-link.conf
    [ "$1" = upgrade ] || systemctl enable dabwarn.service
    if booted; then
        reload_system
        udevadm trigger --subsystem-match=usb --subsystem-match=gpio || true  # those there already
        modprobe -r dvb_usb_rtl28xxu 2>/dev/null || true
        for unit in $units; do
            if systemctl --quiet is-enabled "$unit"; then verb=restart; else verb=try-restart; fi
            # A mistake in the settings must not leave the package half installed.
            systemctl $verb "$unit" || echo "dabwarn: $unit did not start" >&2
        done
    else
        echo "systemd is not running here; an enabled service starts at the next boot."
    fi
    echo "Installed. To work the receiver, join its group: sudo adduser \$USER dabwarn"
    echo "Check the hardware with: dabwarn doctor"
}

stop_services() {
    if booted; then systemctl stop $units || true; fi
}

disable_services() {
    for unit in $units; do rm -f "$root"/etc/systemd/system/*.wants/"$unit"; done
}
